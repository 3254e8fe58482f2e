#include "study/coverage.h"

#include "study/synthetic.h"
#include "subsum/query.h"
#include "support.h"

namespace subsum::test {
namespace {

using study::Dataset;

void expect_coverage(const std::vector<study::Coverage>& results) {
  for (const study::Coverage& result : results) {
    for (std::size_t level = 0; level < study::kLevels.size(); ++level) {
      EXPECT_GT(result.covered[level], study::kLevels[level] - 0.01 - kSigmas * result.error[level])
          << result.statistic << " of " << result.subsets << " at " << study::kLevels[level];
    }
  }
}

class CoverageStatistics : public testing::TestWithParam<std::string_view> {};

TEST_P(CoverageStatistics, SubsetsOfEverySize) {
  constexpr std::size_t kBins = 250;
  const bool merged = GetParam() == "merged";
  const Dataset all = study::in_order(study::zipf_keys(6000, 2000), merged ? "bursty" : GetParam());
  std::vector<study::Subsets> subsets{study::heavy_keys(all)};
  for (const double bins : {0.1, 1.0, 3.0, 10.0, 100.0})
    subsets.push_back(study::random_subsets(all, kBins, bins));
  for (const std::size_t metrics : {0U, 3U}) {
    const Dataset data = all.with_metrics(metrics);
    expect_coverage(
        study::measure_coverage(data, subsets, metrics == 0 ? 200 : 60, [&](std::uint64_t seed) {
          const Options options{kBins, 4 * kBins, seed};
          return merged ? data.merged_shards(options, 8) : data.sketch(options);
        }));
  }
}

INSTANTIATE_TEST_SUITE_P(Streams, CoverageStatistics,
                         testing::Values("shuffled", "sorted ascending", "bursty", "two halves",
                                         "merged"));

TEST(WidthStatistics, IntervalsAreNarrowedByBalancingAndNotPadded) {
  const Dataset data = study::web_log(40'000).with_metrics(1);
  const std::vector<study::Subsets> subsets{
      study::subsets_of("groups", data, study::by_one_column(data)),
      study::subsets_of("pairs", data, study::by_two_columns(data, 3)),
      study::subsets_of("hashed", data, study::by_hash(data, 8, 3))};
  const auto results = study::measure_coverage(data, subsets, 60, [&](std::uint64_t seed) {
    return data.sketch({.bins = 512, .seed = seed, .margins = 0});
  });
  expect_coverage(results);
  for (const study::Coverage& result : results) {
    EXPECT_LT(result.width, result.subsets == "hashed" ? 1.25 : 1.6)
        << result.statistic << " of " << result.subsets;
  }
}

TEST(TopStatistics, NoWorseThanAlgorithm1) {
  const Dataset data = study::in_order(study::zipf_keys(20'000, 6000), "bursty").with_metrics(0);
  const std::vector<double> counts = data.totals();
  const auto hits = [&](const study::Sample& sample) {
    return static_cast<double>(
        std::count_if(sample.begin(), sample.begin() + 100,
                      [&](const auto& entry) { return counts[entry.first] >= 60; }));
  };
  Sample lead;
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    lead.add(hits(study::sample_of(data, data.sketch({.bins = 500, .seed = seed}))) -
             hits(study::algorithm_1(data.rows, 500, seed)));
  }
  EXPECT_GT(lead.mean(), 0);
}

TEST(HierarchyStatistics, SubnetsAndTimeBucketsAreUnbiasedAndCovered) {
  Sample values;
  Sample covered;
  for (std::uint64_t seed = 0; seed < 300; ++seed) {
    Sketch sketch({{"ip", "ts:hour"}}, {.bins = 50, .workspace = 150, .seed = seed});
    for (int row = 0; row < 1200; ++row) {
      sketch.update({"10." + std::to_string(row % 4) + ".0." + std::to_string(row % 251),
                     time_bucket(Time(std::chrono::seconds(12 * row)), TimeUnit::kHour)});
    }
    const auto row = query(Snapshot(reloaded(sketch)),
                           "SELECT count(*) FROM sketch WHERE subnet(ip, 16) = '10.1.0.0/16' AND "
                           "ts < '1970-01-01T02'")
                         .rows[0];
    values.add(std::get<double>(row[0]));
    covered.add(covers({0, 0, std::get<double>(row[1]), std::get<double>(row[2])}, 150));
  }
  EXPECT_TRUE(values.has_mean(150));
  EXPECT_TRUE(covered.has_mean_above(0.94));
}

}  // namespace
}  // namespace subsum::test
