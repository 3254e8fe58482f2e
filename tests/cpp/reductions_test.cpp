// A resolution, and the reductions other than the default.

#include "support.h"

namespace subsum::test {
namespace {

TEST(Resolution, OnlyTheBinsThatItNeedsAreKept) {
  const Options options{.bins = 100'000, .seed = 1, .resolution = 0.01};
  const Stream flat = sorted_stream(20'000, 0);
  EXPECT_EQ(Snapshot(reloaded(sketch_of(flat, kCounting, options))).bins_used(), 125);
  EXPECT_EQ(sketch_of(flat, kCounting, options).options().workspace, 4000);

  const Stream skewed = sorted_stream(20'000, 20'000);
  const Sketch sketch = reloaded(sketch_of(skewed, kCounting, options));
  EXPECT_LT(Snapshot(sketch).bins_used(), 110);
  EXPECT_EQ(to_bytes(reloaded(sketch)), to_bytes(sketch));
  const auto counts = counts_of(sketch);
  const auto truth = [](int id) { return std::floor(20'000.0 / (id + 1)); };
  for (int id = 0; truth(id) >= 0.01 * static_cast<double>(skewed.size()); ++id) {
    EXPECT_NEAR(counts.at(std::to_string(id)), truth(id), 200);
  }
}

TEST(Resolution, TheCapWinsAndTheFinerOneSurvivesAMerge) {
  const Stream rows = sorted_stream(5000, 0);
  Sketch sketch = sketch_of(rows, kCounting, {.bins = 50, .resolution = 0.001});
  EXPECT_EQ(Snapshot(sketch).bins_used(), 50);
  sketch.merge(reloaded(Sketch(kCounting, {.bins = 9, .resolution = 0.1})));
  EXPECT_EQ(reloaded(sketch).options().resolution, 0.001);
  EXPECT_THAT(([] { Sketch wrong(kCounting, {.resolution = 5}); }),
              fails_with<UsageError>("the resolution is a share"));
}

class OptionStatistics : public testing::TestWithParam<Options> {};

TEST_P(OptionStatistics, UnbiasedAndCoveredAfterStoringAndMerging) {
  const Stream rows = shuffled(sorted_stream(1500, 100));
  for (const std::int64_t kept : {1, 9}) {  // In tenths: the fixed total matters most near all.
    const IdTest subset = [&](std::int64_t id) {
      return static_cast<std::int64_t>(Random(static_cast<std::uint64_t>(id)).below(10)) < kept;
    };
    const double truth = Truth(rows, subset).count;
    Sample values;
    Sample covered;
    for (std::uint64_t seed = 0; seed < 800; ++seed) {
      Options options = GetParam();
      options.seed = seed;
      Sketch sketch = reloaded(sketch_of(std::span(rows).first(900), kCounting, options));
      sketch.merge(reloaded(sketch_of(std::span(rows).subspan(900), kCounting, options)));
      const Estimate estimate = Snapshot(reloaded(sketch)).count(ids(subset));
      values.add(estimate.value);
      covered.add(covers(estimate, truth));
    }
    EXPECT_TRUE(values.has_mean(truth));
    EXPECT_TRUE(covered.has_mean_above(0.94));
  }
}

INSTANTIATE_TEST_SUITE_P(Kinds, OptionStatistics,
                         testing::Values(Options{.resolution = 0.01},
                                         Options{.bins = 100, .reduction = Reduction::kSplitting},
                                         Options{.bins = 100, .reduction = Reduction::kPriority}));

TEST(MisraGriesReduction, ItsBoundsAreCertainAfterStoringAndMerging) {
  const Stream rows = shuffled(sorted_stream(2000, 3000));
  const Options options{.bins = 40, .workspace = 90, .reduction = Reduction::kMisraGries};
  Sketch sketch = reloaded(sketch_of(std::span(rows).first(9000), kCounting, options));
  sketch.merge(reloaded(sketch_of(std::span(rows).subspan(9000), kCounting, options)));
  const Snapshot snapshot(reloaded(sketch));
  EXPECT_LE(snapshot.threshold(), static_cast<double>(rows.size()) / 41);
  const auto top = snapshot.top({.k = 40});
  EXPECT_EQ(top.front().key[0], "0");
  for (const Ranked& key : top) {
    EXPECT_EQ(
        covers(
            key.estimate,
            Truth(rows, [&](std::int64_t id) { return std::to_string(id) == key.key[0]; }).count),
        1);
    EXPECT_EQ(key.estimate.high - key.estimate.low, snapshot.threshold());
  }
  const IdTest tail = [](std::int64_t id) { return id > 5; };
  EXPECT_EQ(covers(snapshot.count(ids(tail)), Truth(rows, tail).count), 1);

  Sketch sample(kCounting);
  EXPECT_THAT([&] { sample.merge(sketch); }, fails_with("biased"));
  EXPECT_THAT(([&] { Sketch with_metrics(kSchema, options); }),
              fails_with<UsageError>("only counts"));
}

}  // namespace
}  // namespace subsum::test
