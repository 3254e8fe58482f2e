#include "sketch/reduce/balance.h"
#include "base/distinct.h"
#include "sketch/access.h"
#include "sketch/reduce/sampling.h"
#include "study/coverage.h"
#include "study/synthetic.h"
#include "support.h"

namespace subsum::test {
namespace {

using study::Dataset;

// Each family's error, divided by VarOpt's on pre-aggregated totals.
std::vector<double> against_varopt(const Dataset& data,
                                   const std::vector<std::vector<study::Grouping>>& families,
                                   const std::function<Sketch(const Options&)>& build,
                                   std::optional<std::size_t> metric = {},
                                   std::uint64_t seeds = 5) {
  constexpr std::size_t kBins = 1024;
  const std::vector<double> totals = data.totals(metric);
  std::vector<double> ratios = study::rms_errors(families, totals, seeds, [&](std::uint64_t seed) {
    return study::sample_of(data, build({.bins = kBins, .seed = seed}), metric);
  });
  const auto baseline = study::rms_errors(
      families, totals, 20, [&](std::uint64_t seed) { return study::varopt(totals, kBins, seed); });
  std::ranges::transform(ratios, baseline, ratios.begin(), std::divides());
  return ratios;
}

const Dataset& web_log() {
  static const Dataset data = study::web_log(80'000);
  return data;
}

TEST(BalanceStatistics, GroupsGainAndOtherFiltersDoNotLose) {
  const Dataset data = web_log().with_metrics(0);
  const auto subnet = [](const Dataset::Key& key) { return key[4].substr(0, key[4].find('.')); };
  const auto ratios = against_varopt(data,
                                     {study::by_one_column(data),
                                      study::by_two_columns(data, 3),
                                      study::by_hash(data, 20, 40),
                                      {study::group_by(data, subnet)}},
                                     [&](const Options& options) { return data.sketch(options); });
  EXPECT_LT(ratios[0], 0.35);
  EXPECT_LT(ratios[1], 0.45);
  EXPECT_LT(ratios[2], 1.10);  // 4,000 squared errors make the standard error about 0.012.
  EXPECT_LT(ratios[3], 0.7);
}

TEST(BalanceStatistics, MergedShardsAndMetricsGainToo) {
  const Dataset counts = web_log().with_metrics(0);
  EXPECT_LT(
      against_varopt(counts, {study::by_one_column(counts)},
                     [&](const Options& options) { return counts.merged_shards(options, 16); })[0],
      0.45);
  const Dataset bytes = web_log().with_metrics(1);
  EXPECT_LT(against_varopt(
                bytes, {study::by_one_column(bytes)},
                [&](const Options& options) { return bytes.sketch(options); }, 0)[0],
            0.5);
}

TEST(BalanceStatistics, FortyColumnsWithAUniqueOne) {
  const Dataset data = study::wide_table(20'000, 40);
  EXPECT_LT(against_varopt(data, {study::by_one_column(data)},
                           [&](const Options& options) { return data.sketch(options); })[0],
            0.6);
}

TEST(BalanceStatistics, LongStreamsAreBalancedAsTheyGo) {
  // It is 0.49, with a standard error of 0.02. Unbalanced, a workspace of 2,048 bins would leave
  // over 0.7.
  const Dataset data = study::wide_table(500'000, 3);
  const auto build = [&](const Options& options) {
    return data.sketch({options.bins, 2 * options.bins, options.seed});
  };
  EXPECT_LT(against_varopt(data, {study::by_one_column(data)}, build, {}, 40)[0],
            0.49 + kSigmas * 0.02);
}

TEST(BalanceStatistics, EachKeyIsKeptAsOftenAsItsProbabilitySays) {
  constexpr std::size_t kBins = 30;
  constexpr double kSeeds = 6000;
  Dataset data({{"a", "b", "c"}});
  for (int key = 0; key < 120; ++key) {
    for (int row = 0; row < 1 + 300 / (key + 3) + key % 3; ++row)
      data.add({std::to_string(key % 2), std::to_string(key % 7), std::to_string(key)});
  }
  const Sketch exact = data.sketch({.bins = 120, .seed = 0});
  std::vector<double> kept(data.keys.size());
  for (std::uint64_t seed = 0; seed < static_cast<std::uint64_t>(kSeeds); ++seed) {
    Sketch sketch(data.schema, {.bins = kBins, .seed = seed});
    sketch.merge(exact);
    sketch.resize(kBins);
    const auto keys = study::keys_of(data, Snapshot(sketch));
    ASSERT_EQ(keys.size(), kBins);
    for (const std::uint32_t key : keys) ++kept[key];
  }
  const std::vector<double> counts = data.totals();
  const double threshold = detail::find_threshold(counts, kBins);
  for (std::size_t key = 0; key < kept.size(); ++key) {
    const double chance = std::min(1.0, counts[key] / threshold);
    EXPECT_NEAR(kept[key] / kSeeds, chance, kSigmas * std::sqrt(chance * (1 - chance) / kSeeds))
        << key;
  }
}

TEST(BalanceStatistics, BlocksKeepEachProbabilityTheSizeAndAnHonestImbalance) {
  constexpr std::size_t kKeys = 600;
  constexpr std::size_t kTarget = 150;
  constexpr std::size_t kBlocks = 6;
  constexpr double kSeeds = 2000;
  const auto value_of = [](std::size_t key, std::size_t column) {
    return key % (column == 0 ? 17 : 2);
  };
  Sketch sketch({{"block", "across", "key"}}, {.bins = kKeys, .seed = 0, .margins = 0});
  std::vector<double> chances;
  for (std::size_t key = 0; key < kKeys; ++key) {
    for (std::size_t row = 0; row <= key % 3; ++row)
      sketch.update({value_of(key, 0), value_of(key, 1), key});
    chances.push_back(static_cast<double>(1 + key % 3) / 8);
  }
  detail::Contents contents = detail::Access::engine(sketch).flushed();
  const auto light = detail::numbers_from<std::uint32_t>(0, kKeys);
  const detail::Blocks blocks = detail::in_blocks(contents.bins.keys, 3, light, kBlocks);
  ASSERT_EQ(blocks.positions.size(), kBlocks);
  ASSERT_EQ(blocks.column, 0U);

  std::vector<double> kept(kKeys);
  std::array<Sample, 2> slack;  // The stored squared error of a slice, less its true one.
  for (int seed = 0; seed < kSeeds; ++seed) {
    contents.imbalances.reset();
    const auto picked = detail::balanced_sample(contents, light, chances, kTarget,
                                                detail::Effort::kThorough, kBlocks);
    ASSERT_EQ(picked.size(), kTarget);
    for (const std::uint32_t key : picked) ++kept[key];
    for (std::size_t column = 0; column < slack.size(); ++column) {
      double error = 0;
      for (std::size_t key = 0; key < kKeys; ++key)
        error -= value_of(key, column) == 0 ? 8 * chances[key] : 0;
      for (const std::uint32_t key : picked) error += value_of(key, column) == 0 ? 8 : 0;
      slack[column].add(contents.imbalances.value().at({column, column})[0] - error * error);
    }
  }
  for (std::size_t key = 0; key < kKeys; ++key) {
    const double chance = chances[key];
    EXPECT_NEAR(kept[key] / kSeeds, chance, kSigmas * std::sqrt(chance * (1 - chance) / kSeeds));
  }
  for (const Sample& column : slack) EXPECT_TRUE(column.has_mean_above(0));
}

TEST(BalanceStatistics, AlternatingKeysDoNotResonateWithThePairs) {
  const Stream rows = sorted_stream(400, 0);
  Sample covered;
  for (std::uint64_t seed = 0; seed < 1500; ++seed) {
    const Estimate even = Snapshot(sketch_of(rows, kCounting, {.bins = 200, .seed = seed}))
                              .count(ids([](std::int64_t id) { return id % 2 == 0; }));
    covered.add(covers(even, 200));
  }
  EXPECT_TRUE(covered.has_mean_above(0.94));
}

}  // namespace
}  // namespace subsum::test
