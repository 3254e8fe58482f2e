#include "study/groupings.h"

#include <cmath>
#include <numeric>
#include <unordered_map>

#include "base/random.h"

namespace subsum::study {

Grouping group_by(const Dataset& data,
                  const std::function<std::string(const Dataset::Key&)>& label) {
  Grouping grouping;
  std::unordered_map<std::string, std::uint32_t> numbers;
  for (const Dataset::Key& key : data.keys)
    grouping.subsets.push_back(numbers.try_emplace(label(key), numbers.size()).first->second);
  grouping.size = numbers.size();
  return grouping;
}

std::vector<Grouping> by_one_column(const Dataset& data) {
  std::vector<Grouping> groupings;
  for (std::size_t column = 0; column < data.schema.keys.size(); ++column) {
    groupings.push_back(group_by(data, [&](const Dataset::Key& key) { return key[column]; }));
    groupings.back().columns = {column};
  }
  return groupings;
}

std::vector<Grouping> by_two_columns(const Dataset& data, std::size_t columns) {
  std::vector<Grouping> groupings;
  for (std::size_t second = 1; second < std::min(columns, data.schema.keys.size()); ++second) {
    for (std::size_t first = 0; first < second; ++first) {
      groupings.push_back(
          group_by(data, [&](const Dataset::Key& key) { return key[first] + '\0' + key[second]; }));
      groupings.back().columns = {first, second};
    }
  }
  return groupings;
}

std::vector<Grouping> by_hash(const Dataset& data, std::size_t subsets, std::size_t splits) {
  detail::Random random(5);
  std::vector<Grouping> groupings(splits,
                                  {{}, std::vector<std::uint32_t>(data.keys.size()), subsets});
  for (Grouping& grouping : groupings) {
    for (std::uint32_t& subset : grouping.subsets)
      subset = static_cast<std::uint32_t>(random.below(subsets));
  }
  return groupings;
}

std::vector<double> subset_totals(const Grouping& grouping, std::span<const double> totals) {
  std::vector<double> sums(grouping.size);
  for (std::size_t key = 0; key < totals.size(); ++key) sums[grouping.subsets[key]] += totals[key];
  return sums;
}

std::vector<std::uint32_t> subsets_within(std::span<const double> subset_totals, Shares shares) {
  const double total = std::reduce(subset_totals.begin(), subset_totals.end());
  std::vector<std::uint32_t> large;
  for (std::uint32_t subset = 0; subset < subset_totals.size(); ++subset) {
    if (subset_totals[subset] >= shares.least * total &&
        subset_totals[subset] < shares.below * total)
      large.push_back(subset);
  }
  return large;
}

std::vector<double> rms_errors(std::span<const std::vector<Grouping>> families,
                               std::span<const double> totals, std::uint64_t seeds,
                               const std::function<Sample(std::uint64_t)>& draw, Shares shares) {
  std::vector<Sample> samples;
  for (std::uint64_t seed = 0; seed < seeds; ++seed) samples.push_back(draw(seed));
  std::vector<double> errors;
  for (const auto& family : families) {
    double squares = 0;
    double count = 0;
    for (const Grouping& grouping : family) {
      const std::vector<double> truths = subset_totals(grouping, totals);
      const std::vector<std::uint32_t> large = subsets_within(truths, shares);
      for (const Sample& sample : samples) {
        std::unordered_map<std::uint32_t, double> estimates;
        for (const auto& [key, estimate] : sample) estimates[grouping.subsets[key]] += estimate;
        for (const std::uint32_t subset : large)
          squares += std::pow(estimates[subset] / truths[subset] - 1, 2);
        count += static_cast<double>(large.size());
      }
    }
    errors.push_back(std::sqrt(squares / count));
  }
  return errors;
}

}  // namespace subsum::study
