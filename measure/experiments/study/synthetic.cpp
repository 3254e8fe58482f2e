#include "study/synthetic.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/random.h"

namespace subsum::study {
namespace {

using detail::Random;

// From 0 to `values` - 1, with chances that fall about as 1 / rank.
std::uint64_t skewed(Random& random, double values) {
  return static_cast<std::uint64_t>(std::pow(values + 1, 1 - random.uniform())) - 1;
}

double signed_change(Random& random, std::uint64_t kind) {
  if (random.below(20) == 0) return NAN;
  return random.below(5) <= kind % 3 ? -30 * std::log(random.uniform()) : -8 * random.uniform();
}

}  // namespace

Dataset web_log(std::size_t rows) {
  Dataset data({{"method", "status", "country", "path", "ip", "second"}, {"bytes", "change"}});
  Random random(1);
  for (std::size_t row = 0; row < rows; ++row) {
    const std::uint64_t network = skewed(random, 3000);
    const std::uint64_t section = skewed(random, 30);
    const std::uint64_t country = (network + skewed(random, 2)) % 40;
    const std::array values{
        100 * static_cast<double>(1 + section % 7) * std::pow(random.uniform(), -0.6),
        signed_change(random, section)};
    const char* method = std::array{"GET", "POST", "PUT", "HEAD"}[skewed(random, 4)];
    const std::uint64_t status = 200 + 50 * ((skewed(random, 6) + section / 9) % 6);
    // Drawn one by one, since the order of a call's arguments depends on the processor.
    const std::uint64_t page = random.below(5000);
    const std::uint64_t topic = skewed(random, 12);
    const std::uint64_t host = random.below(256);
    const std::uint64_t subnet = random.below(256);
    data.add({method, std::to_string(status), fmt::format("c{}", country),
              fmt::format("/s{}/t{}/p{}", section, topic, page),
              fmt::format("{}.{}.{}.{}", network % 23 * 9, network / 23, subnet, host),
              std::to_string(1'700'000'000 + row * 86400 / rows)},
             values);
  }
  return data;
}

Dataset wide_table(std::size_t rows, std::size_t columns) {
  Schema schema;
  for (std::size_t column = 0; column < columns; ++column)
    schema.keys.push_back(fmt::format("c{}", column));
  Dataset data(schema);
  Random random(2);
  Dataset::Key key(columns);
  for (std::size_t row = 0; row < rows; ++row) {
    for (std::size_t column = 0; column + 1 < columns; ++column) {
      key[column] =
          fmt::format("v{}", skewed(random, std::array{5.0, 30.0, 2.0, 12.0, 300.0}[column % 5]));
    }
    key.back() = fmt::format("{:016x}", random.next());
    data.add(key);
  }
  return data;
}

Dataset zipf_keys(std::size_t keys, std::size_t heaviest) {
  Dataset data({{"id"}, {"weight", "change", "click"}});
  Random random(3);
  for (std::size_t rank = 0; rank < keys; ++rank) {
    const Dataset::Key key{std::to_string(Random(rank).next() >> 1)};
    for (std::size_t row = 0; row < std::max<std::size_t>(1, heaviest / (rank + 1)); ++row) {
      data.add(key, std::array{std::pow(random.uniform(), -0.7), signed_change(random, rank),
                               random.below(20) <= rank % 4 ? 1.0 : 0.0});
    }
  }
  return data;
}

Dataset in_order(const Dataset& data, std::string_view order) {
  const std::vector<double> counts = data.totals();
  Random random(4);
  std::vector<std::pair<double, std::uint64_t>> places;
  places.reserve(data.rows.size());
  for (const std::uint32_t key : data.rows) {
    if (order == "sorted ascending") {
      places.emplace_back(counts[key], key);
    } else if (order == "bursty") {
      const std::uint64_t burst = random.below(1 + static_cast<std::uint64_t>(counts[key] / 20));
      places.emplace_back(0, Random((burst << 32) + key).next());
    } else {
      places.emplace_back(order == "two halves" ? key % 2 : 0, random.next());
    }
  }
  std::vector<std::size_t> rows(places.size());
  std::iota(rows.begin(), rows.end(), 0);
  std::ranges::stable_sort(rows, {}, [&](std::size_t row) { return places[row]; });
  return data.reordered(rows);
}

}  // namespace subsum::study
