#include "subsum/classic.h"
#include "subsum/query.h"
#include "support.h"

namespace subsum::test {
namespace {

using classic::Bin;
using classic::SpaceSaving;
using Variant = SpaceSaving::Variant;

SpaceSaving fed(const Stream& rows, std::size_t bins, Variant variant, std::uint64_t seed) {
  SpaceSaving sketch(bins, variant, seed);
  for (const Row& row : rows) sketch.update(std::to_string(row.id));
  return sketch;
}

TEST(SpaceSaving, EachUpdateIsOneStepOfAlgorithm1) {
  for (const Variant variant : {Variant::kUnbiased, Variant::kDeterministic}) {
    SpaceSaving sketch(7, variant, 1);
    for (const Row& row : shuffled(sorted_stream(40, 150))) {
      const std::string key = std::to_string(row.id);
      std::vector<Bin> expected = sketch.counts();
      if (expected.size() < 7) expected.push_back({"unused", 0});
      const auto hit = std::ranges::find(expected, key, &Bin::key);
      (hit == expected.end() ? expected.back() : *hit).count += 1;
      std::erase_if(expected, [](const Bin& bin) { return bin.count == 0; });
      std::ranges::sort(expected, std::greater(), &Bin::count);
      sketch.update(key);
      const std::vector<Bin> bins = sketch.counts();
      ASSERT_TRUE(std::ranges::equal(bins, expected, {}, &Bin::count, &Bin::count));
      ASSERT_TRUE(variant == Variant::kUnbiased || std::ranges::count(bins, key, &Bin::key) == 1);
    }
  }
}

TEST(SpaceSaving, TheDeterministicErrorIsAtMostRowsOverBins) {
  const Stream rows = shuffled(sorted_stream(500, 900));
  const SpaceSaving sketch = fed(rows, 25, Variant::kDeterministic, 1);
  for (std::int64_t id = 0; id < 500; ++id) {
    const double estimate =
        sketch.estimate([&](std::string_view key) { return key == std::to_string(id); }).value;
    EXPECT_NEAR(estimate, Truth(rows, [&](std::int64_t other) { return other == id; }).count,
                static_cast<double>(rows.size()) / 25);
  }
}

TEST(SpaceSaving, TheVarianceIsThePapers) {
  const SpaceSaving sketch = fed(sorted_stream(1000, 0), 10, Variant::kUnbiased, 1);
  EXPECT_EQ(sketch.threshold(), 100);
  EXPECT_EQ(sketch.estimate([](std::string_view /*key*/) { return true; }).variance,
            100 * 100 * 10);
  const Estimate none = sketch.estimate([](std::string_view /*key*/) { return false; });
  EXPECT_EQ(none.variance, 100 * 100);
  EXPECT_NEAR(none.high, 196, 0.01);
  EXPECT_EQ(fed(sorted_stream(10, 5), 10, Variant::kUnbiased, 1)
                .estimate([](std::string_view /*key*/) { return true; })
                .variance,
            0);
}

TEST(SpaceSaving, LaterRowsOfItsSketchDoNotSetTheRangeOfItsKeys) {
  SpaceSaving summary(50, Variant::kUnbiased, 1);
  for (int row = 0; row < 5000; ++row) summary.update(std::to_string(1000 + row % 500));
  Sketch sketch = summary.sketch();
  sketch.update({1});
  sketch.update({2});
  const auto row = query(Snapshot(sketch), "SELECT avg(key) FROM sketch WHERE key % 7 = 6").rows[0];
  EXPECT_GT(std::get<double>(row[2]), 1248.5);  // The true average.
}

TEST(SpaceSaving, ItsSketchJoinsSpellingsAsAStoredOneDoes) {
  SpaceSaving summary(10);
  for (const char* key : {"1", "1.0", "2.5"}) summary.update(key);
  EXPECT_EQ(counts_of(summary.sketch()), (std::map<std::string, double>{{"1", 2}, {"2.5", 1}}));
}

TEST(SpaceSavingStatistics, TiedSmallestBinsAreEquallyLikely) {
  std::map<std::string, Sample> kept;
  for (std::uint64_t seed = 0; seed < 4000; ++seed) {
    const std::vector<Bin> bins =
        fed(sorted_stream(5, 0), 4, Variant::kDeterministic, seed).counts();
    for (const char* key : {"1", "2", "3", "4"})
      kept[key].add(static_cast<double>(std::ranges::count(bins, key, &Bin::key)));
  }
  for (const auto& [key, sample] : kept) EXPECT_TRUE(sample.has_mean(0.75)) << key;
}

TEST(SpaceSavingStatistics, OnlyTheUnbiasedVariantIsUnbiasedOnASortedStream) {
  const Stream rows = sorted_stream(200, 100);
  const double truth = Truth(rows, [](std::int64_t id) { return id >= 100; }).count;
  for (const Variant variant : {Variant::kUnbiased, Variant::kDeterministic}) {
    Sample early;
    for (std::uint64_t seed = 0; seed < 2000; ++seed) {
      early.add(fed(rows, 10, variant, seed)
                    .estimate([](std::string_view key) { return key.size() == 3; })
                    .value);
    }
    EXPECT_EQ(static_cast<bool>(early.has_mean(truth)), variant == Variant::kUnbiased);
  }
}

}  // namespace
}  // namespace subsum::test
