#include "support.h"

namespace subsum::test {
namespace {

constexpr std::uint64_t kSeeds = 1500;

// A workspace this small is reduced dozens of times, and pools most rows.
Options small(std::uint64_t seed) { return {.bins = 12, .workspace = 32, .seed = seed}; }

Stream periodic() {
  Stream rows = sorted_stream(3072, 0);
  for (Row& row : rows) row.id %= 256;
  return rows;
}

const std::vector<IdTest> kSubsets{
    [](std::int64_t id) { return id == 0; },
    [](std::int64_t id) { return id < 10; },
    [](std::int64_t id) { return id % 4 == 1; },
    [](std::int64_t id) { return id >= 200; },
};

void expect_unbiased(const Stream& rows, const std::function<Sketch(std::uint64_t)>& build) {
  std::vector<std::array<Sample, 3>> samples(kSubsets.size());
  bool has_metrics = false;
  for (std::uint64_t seed = 0; seed < kSeeds; ++seed) {
    const Snapshot snapshot(build(seed));
    has_metrics = !snapshot.schema().metrics.empty();
    for (std::size_t subset = 0; subset < kSubsets.size(); ++subset) {
      const Filter filter = ids(kSubsets[subset]);
      samples[subset][0].add(snapshot.count(filter).value);
      if (!has_metrics) continue;
      samples[subset][1].add(snapshot.sum("weight", filter).value);
      samples[subset][2].add(snapshot.sum("change", filter).value);
    }
  }
  for (std::size_t subset = 0; subset < kSubsets.size(); ++subset) {
    SCOPED_TRACE(subset);
    const Truth truth(rows, kSubsets[subset]);
    EXPECT_TRUE(samples[subset][0].has_mean(truth.count));
    if (!has_metrics) continue;
    EXPECT_TRUE(samples[subset][1].has_mean(truth.weight));
    EXPECT_TRUE(samples[subset][2].has_mean(truth.change));
  }
}

class UnbiasedStatistics : public testing::TestWithParam<std::string> {
 protected:
  static Stream stream() {
    if (GetParam() == "periodic") return periodic();
    if (GetParam() == "distinct") return sorted_stream(1500, 0);
    return GetParam() == "sorted" ? sorted_stream(600, 200) : shuffled(sorted_stream(600, 200));
  }
};

TEST_P(UnbiasedStatistics, Counts) {
  const Stream rows = stream();
  expect_unbiased(rows,
                  [&](std::uint64_t seed) { return sketch_of(rows, kCounting, small(seed)); });
}

TEST_P(UnbiasedStatistics, WeightedAndSignedMetrics) {
  const Stream rows = stream();
  expect_unbiased(rows, [&](std::uint64_t seed) { return sketch_of(rows, kSchema, small(seed)); });
}

Sketch merge_tree(std::span<const Row> rows, int depth, std::uint64_t seed) {
  if (depth == 0) return sketch_of(rows, kSchema, small(seed));
  Sketch merged = merge_tree(rows.first(rows.size() / 3), depth - 1, seed);
  const Sketch rest = merge_tree(rows.subspan(rows.size() / 3), depth - 1, seed);
  merged.merge(depth == 2 ? reloaded(rest) : rest);
  return merged;
}

TEST_P(UnbiasedStatistics, MergeTreesOfShardsWithOneSeed) {
  const Stream rows = stream();
  expect_unbiased(rows, [&](std::uint64_t seed) { return merge_tree(rows, 3, seed); });
}

TEST_P(UnbiasedStatistics, ResizedAndContinued) {
  const Stream rows = stream();
  expect_unbiased(rows, [&](std::uint64_t seed) {
    Sketch sketch =
        reloaded(sketch_of(std::span(rows).first(700), kCounting, {.bins = 50, .seed = seed}));
    sketch.resize(3);
    for (const Row& row : std::span(rows).subspan(700)) sketch.update({row.id});
    sketch.resize(12);
    return sketch;
  });
}

INSTANTIATE_TEST_SUITE_P(Streams, UnbiasedStatistics,
                         testing::Values("shuffled", "sorted", "periodic", "distinct"));

TEST(VarianceStatistics, TheEstimateMatchesTheSpreadOverSeeds) {
  const Stream rows = shuffled(sorted_stream(3000, 100));
  const IdTest subset = [](std::int64_t id) {
    return Random(static_cast<std::uint64_t>(id)).below(3) == 0;
  };
  const Truth truth(rows, subset);
  Sample count_excess;
  Sample change_excess;
  for (std::uint64_t seed = 0; seed < kSeeds; ++seed) {
    const Snapshot snapshot(
        sketch_of(rows, kSchema, {.bins = 100, .workspace = 200, .seed = seed}));
    const auto excess = [](const Estimate& estimate, double exact) {
      return std::pow(estimate.value - exact, 2) - estimate.variance;
    };
    count_excess.add(excess(snapshot.count(ids(subset)), truth.count));
    change_excess.add(excess(snapshot.sum("change", ids(subset)), truth.change));
  }
  EXPECT_TRUE(count_excess.has_mean(0));
  EXPECT_TRUE(change_excess.has_mean(0));
}

TEST(SeedStatistics, ShardsWithOneSeedDrawIndependently) {
  // The shards differ only in their keys' names, so shared draws would give equal errors.
  const IdTest subset = [](std::int64_t id) {
    return Random(static_cast<std::uint64_t>(id % 1000)).below(2) == 0;
  };
  const Stream first = sorted_stream(300, 0);
  Stream second = first;
  for (Row& row : second) row.id += 1000;
  const double truth = Truth(first, subset).count;
  Sample products;
  for (std::uint64_t seed = 0; seed < kSeeds; ++seed) {
    const auto error = [&](const Stream& rows) {
      return Snapshot(sketch_of(rows, kCounting, small(seed))).count(ids(subset)).value - truth;
    };
    products.add(error(first) * error(second));
  }
  EXPECT_TRUE(products.has_mean(0));
}

}  // namespace
}  // namespace subsum::test
