#include "sketch/access.h"
#include "support.h"

namespace subsum::test {
namespace {

Sketch counted(const std::map<std::string, int>& counts, std::size_t bins) {
  Sketch sketch(kCounting, {.bins = bins, .seed = 1});
  for (const auto& [key, count] : counts) {
    for (int row = 0; row < count; ++row) sketch.update({key});
  }
  return sketch;
}

TEST(Merge, StoredSketchesAddTheirCounts) {
  Sketch merged = reloaded(counted({{"a", 30}, {"d", 20}}, 3));
  merged.merge(reloaded(counted({{"i", 30}, {"d", 20}}, 3)));
  EXPECT_EQ(counts_of(reloaded(merged)),
            (std::map<std::string, double>{{"a", 30}, {"i", 30}, {"d", 40}}));
  EXPECT_TRUE(Snapshot(merged).exact());
}

TEST(Merge, EmptySketchesChangeNothing) {
  Sketch empty(kCounting, {.bins = 2});
  empty.merge(Sketch(kCounting, {.bins = 2}));
  EXPECT_EQ(Snapshot(reloaded(empty)).bins_used(), 0);

  Sketch sampled = reloaded(sketch_of(sorted_stream(100, 9), kCounting, {.bins = 5, .seed = 1}));
  const std::string before = to_bytes(sampled);
  sampled.merge(empty);
  EXPECT_EQ(to_bytes(sampled), before);
  empty.merge(sampled);
  EXPECT_EQ(counts_of(empty), counts_of(sampled));
}

TEST(Merge, TheLargerLimitWinsInEitherOrder) {
  const Sketch small = reloaded(counted({{"x", 5}, {"y", 7}}, 2));
  const Sketch large = reloaded(sketch_of(sorted_stream(90, 9), kCounting, {.bins = 100}));
  Sketch first = small;
  first.merge(large);
  Sketch second = large;
  second.merge(small);
  EXPECT_EQ(first.options().bins, 100);
  EXPECT_EQ(second.options().bins, 100);
  EXPECT_EQ(counts_of(first).size(), 92);
  EXPECT_EQ(counts_of(first), counts_of(second));
}

TEST(Merge, ASampledPartKeepsTheWholeInexact) {
  Sketch merged(kCounting, {.bins = 100});
  merged.merge(reloaded(sketch_of(sorted_stream(50, 0), kCounting, {.bins = 2})));
  EXPECT_EQ(Snapshot(merged).threshold(), 25);
  merged.resize(1000);
  EXPECT_FALSE(Snapshot(merged).exact());
}

TEST(Merge, DifferentColumnsAreRefusedNamingBoth) {
  Sketch sketch({{"user"}, {"clicks"}});
  const Sketch other({{"ad"}, {"clicks"}});
  EXPECT_THAT([&] { sketch.merge(other); },
              fails_with("(keys user; metrics clicks) and (keys ad; metrics clicks)"));
  const std::vector<Sketch> both{sketch, other};
  EXPECT_THAT([&] { Snapshot snapshot(both); }, fails_with("share no key column"));
}

TEST(Merge, ACopyIsRefusedAndChangesNothing) {
  Sketch one = reloaded(sketch_of(sorted_stream(5000, 0), kCounting, {.bins = 100, .seed = 1}));
  const std::string before = to_bytes(one);
  EXPECT_THAT([&] { one.merge(from_bytes(before)); }, fails_with("share rows"));
  EXPECT_EQ(to_bytes(one), before);
}

TEST(Merge, TheLatestOfManyPartsIsStillKnown) {
  Sketch whole(kCounting);
  Sketch part(kCounting);
  for (int day = 0; day < 5000; ++day) {
    part = Sketch(kCounting);
    part.update({"a"});
    whole.merge(part);
  }
  EXPECT_THAT([&] { reloaded(whole).merge(reloaded(part)); }, fails_with("share rows"));
}

TEST(Merge, EqualSamplesOfOtherSourcesDoNotAverageOut) {
  const Sketch one =
      reloaded(sketch_of(sorted_stream(5000, 0), kCounting, {.bins = 100, .seed = 1}));
  const auto of_other_rows = [](Sketch sketch) {
    detail::Access::engine(sketch).provenance().origins = {{detail::fresh_seed(), true}};
    return sketch;
  };
  Sketch four = one;
  four.merge(of_other_rows(one));
  four.merge(of_other_rows(four));
  const Filter filter = ids([](std::int64_t id) { return id % 3 == 0; });
  const Estimate single = Snapshot(one).count(filter);
  const Estimate copies = Snapshot(four).count(filter);
  EXPECT_NEAR(copies.value, 4 * single.value, 1e-6);
  EXPECT_NEAR(copies.high, 4 * single.high, 1e-6);
}

TEST(Merge, AUnionIsNotSampledAgain) {
  const Stream rows = sorted_stream(1000, 0);
  const std::vector<Sketch> parts{sketch_of(std::span(rows).first(500), kCounting, {.bins = 10}),
                                  sketch_of(std::span(rows).last(500), kCounting, {.bins = 10})};
  EXPECT_EQ(Snapshot(parts).bins_used(), 20);
  EXPECT_EQ(Snapshot(parts).count().value, 1000);
}

TEST(Resize, ShrinksTheSketchAndItsWorkspace) {
  Sketch sketch = sketch_of(sorted_stream(1000, 50), kCounting, {.bins = 1000});
  sketch.resize(3);
  EXPECT_EQ(Snapshot(sketch).bins_used(), 3);
  EXPECT_EQ(sketch.options().workspace, 96);
  EXPECT_THAT([&] { sketch.resize(0); }, fails_with<UsageError>("bins must be"));
}

}  // namespace
}  // namespace subsum::test
