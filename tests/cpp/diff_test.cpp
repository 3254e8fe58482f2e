// How often diff finds a change that was planted, and one that is not there.

#include "subsum/diff.h"

#include <fmt/format.h>

#include "support.h"

namespace subsum::test {
namespace {

using Request = std::array<std::string, 5>;
using Log = std::vector<Request>;

const Schema kLogSchema{{"day", "status", "country", "path", "ip"}};
constexpr std::size_t kRows = 30'000;
constexpr std::size_t kLogBins = 1024;

// The planted rows get as many bins here as 2% of the rows get at the default size.
constexpr std::size_t kPlantedRows = kRows * 8 / 100;

Request any_request(Random& random) {
  const auto skewed = [&](double values) {
    return static_cast<int>(std::pow(values + 1, 1 - random.uniform())) - 1;
  };
  const int network = skewed(400);
  return {std::to_string(random.below(2)), std::to_string(200 + 100 * skewed(4)),
          fmt::format("c{}", (network + skewed(3)) % 30),
          fmt::format("/s{}/p{}", skewed(20), skewed(3000)),
          fmt::format("10.{}.{}.{}", network % 7, network / 7, random.below(256))};
}

Log any_log(std::size_t rows, std::uint64_t seed) {
  Random random(seed);
  Log log(rows);
  for (Request& request : log) request = any_request(random);
  return log;
}

Snapshot snapshot_of(const Log& log, std::uint64_t seed, Reduction reduction = {}) {
  Sketch sketch(kLogSchema, {.bins = kLogBins, .seed = seed, .reduction = reduction});
  for (const auto& [day, status, country, path, ip] : log)
    sketch.update({day, status, country, path, ip});
  return Snapshot(sketch);
}

TEST(DiffStatistics, SamplingAloneSeldomListsASegment) {
  const Log log = any_log(kRows, 1);
  for (const Reduction reduction : {Reduction::kBalanced, Reduction::kPriority}) {
    Sample is_quiet;
    for (std::uint64_t seed = 0; seed < 60; seed += 2) {
      const Result result =
          diff(snapshot_of(log, seed, reduction), snapshot_of(log, seed + 1, reduction));
      is_quiet.add(result.rows.empty() ? 1 : 0);
    }
    EXPECT_TRUE(is_quiet.has_mean_above(0.95));
  }
}

// A list's ceiling cuts the bounds of every value that it leaves out, and a bin may overshoot it.
TEST(DiffStatistics, BoundsThatAreCertainDoNotMakeASegmentStandOut) {
  const auto snapshot = [](std::uint64_t seed) {
    Random random(1);
    Sketch sketch({{"plane", "flight"}, {"delay"}},
                  {.bins = 3000, .seed = seed, .reduction = Reduction::kPriority, .margins = 200});
    for (std::int64_t row = 0; row < 30'000; ++row)
      sketch.update({static_cast<std::int64_t>(random.below(1500)), row},
                    {std::pow(random.uniform(), -0.8)});
    return Snapshot(sketch);
  };
  Sample is_quiet;
  for (std::uint64_t seed = 0; seed < 40; seed += 2)
    is_quiet.add(diff(snapshot(seed), snapshot(seed + 1)).rows.empty() ? 1 : 0);
  EXPECT_TRUE(is_quiet.has_mean_above(0.95));
}

struct Plant {
  std::string segment;
  std::function<void(Request&)> apply;
};

const std::array kPlants{
    Plant{"country = 'c9'", [](Request& request) { request[2] = "c9"; }},
    Plant{"status = 400 AND country = 'c3'",
          [](Request& request) {
            request[1] = "400";
            request[2] = "c3";
          }},
    Plant{"in_subnet(ip, '10.2.0.0/24')",
          [](Request& request) { request[4].replace(0, request[4].rfind('.'), "10.2.0"); }},
    Plant{"path_prefix(path, 1) = '/s5'",
          [](Request& request) { request[3].replace(0, request[3].rfind('/'), "/s5"); }},
};

Log with_plant(Log log, const Plant& plant, std::uint64_t seed) {
  for (Request& request : any_log(kPlantedRows, 100 + seed)) {
    plant.apply(request);
    request[0] = "1";
    log.push_back(request);
  }
  return log;
}

TEST(DiffStatistics, APlantedChangeComesFirstAndAloneWithBoundsThatHold) {
  const Log log = any_log(kRows, 1);
  for (const Plant& plant : kPlants) {
    SCOPED_TRACE(plant.segment);
    Sample is_found;
    Sample is_covered;
    for (std::uint64_t seed = 0; seed < 12; ++seed) {
      const Snapshot plain = snapshot_of(log, seed);
      const Snapshot planted = snapshot_of(with_plant(log, plant, seed), 50 + seed);
      const DiffOptions options{.by = {"status", "country", "path", "ip"}};
      for (const double sign : {1, -1}) {
        const Result result =
            sign > 0 ? diff(plain, planted, options) : diff(planted, plain, options);
        const bool is_right = result.rows.size() == 1 && result.rows[0][0] == Cell(plant.segment);
        is_found.add(is_right ? 1 : 0);
        if (!is_right) continue;
        is_covered.add(
            covers({0, 0, std::get<double>(result.rows[0][8]), std::get<double>(result.rows[0][9])},
                   sign * kPlantedRows));
      }
    }
    EXPECT_TRUE(is_found.has_mean_above(0.9));
    EXPECT_TRUE(is_covered.has_mean_above(0.95));
  }
}

TEST(Diff, TwoFiltersOnOneSketchGiveWhatQueriesDo) {
  const Plant& plant = kPlants[2];
  const Snapshot both = snapshot_of(with_plant(any_log(kRows, 1), plant, 0), 1);
  const Result result = diff(both, both, {.before = "day = 0", .after = "day = 1"});
  ASSERT_EQ(result.rows.size(), 1U);
  EXPECT_EQ(result.rows[0][0], Cell(plant.segment));
  const Result asked = query(both, R"(
      SELECT count(*) FILTER (WHERE day = 0) AS before, count(*) FILTER (WHERE day = 1) AS after,
             after - before FROM sketch WHERE )" +
                                       plant.segment);
  for (std::size_t column = 0; column < 9; ++column) {
    // Bounds may be wider for having been picked, by up to the ratio of the two normal quantiles.
    const double value = std::get<double>(asked.rows[0][column / 3 * 3]);
    const double reach = std::get<double>(asked.rows[0][column]) - value;
    EXPECT_NEAR(std::get<double>(result.rows[0][1 + column]) - value, 1.6 * reach,
                0.8 * std::abs(reach) + 1e-6);
  }
}

TEST(Diff, APollStopsIt) {
  Sketch wide({{"a", "b", "c"}}, {.bins = 100'000, .seed = 1});
  for (std::int64_t row = 0; row < 100'000; ++row) wide.update({row, row / 2, row / 3});
  const Snapshot slow(wide);
  EXPECT_THAT([&] { diff(slow, slow, {.poll = [] { throw Error("stop"); }}); }, fails_with("stop"));
}

}  // namespace
}  // namespace subsum::test
