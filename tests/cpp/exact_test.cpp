#include "support.h"

namespace subsum::test {
namespace {

void expect_exactly(const Estimate& estimate, double value) {
  EXPECT_DOUBLE_EQ(estimate.value, value);
  EXPECT_EQ(estimate.low, estimate.value);
  EXPECT_EQ(estimate.high, estimate.value);
}

TEST(Exact, EveryAnswerWhileTheKeysFit) {
  const Stream rows = shuffled(sorted_stream(50, 200));
  const Snapshot snapshot(sketch_of(rows, kSchema, {.bins = 50, .workspace = 100}));
  const IdTest odd = [](std::int64_t id) { return id % 2 == 1; };
  const Truth truth(rows, odd);
  EXPECT_TRUE(snapshot.exact());
  expect_exactly(snapshot.count(ids(odd)), truth.count);
  const Estimate average = snapshot.avg("change", ids(odd)).value();
  EXPECT_NEAR(average.value, truth.change / truth.changes, 1e-10);
  EXPECT_EQ(average.low, average.high);
  EXPECT_NEAR(snapshot.sum("weight", ids(odd)).value, truth.weight, 1e-9);
}

TEST(Exact, TotalsWithoutAFilter) {
  const Stream rows = shuffled(sorted_stream(2000, 200));
  const Snapshot snapshot(reloaded(sketch_of(rows, kSchema, {.bins = 8})));
  const Truth truth(rows, [](std::int64_t /*id*/) { return true; });
  EXPECT_FALSE(snapshot.exact());
  expect_exactly(snapshot.count(), truth.count);
  EXPECT_NEAR(snapshot.sum("change").value, truth.change, 1e-8);
  EXPECT_EQ(snapshot.sum("change").low, snapshot.sum("change").high);
  EXPECT_NEAR(snapshot.avg("change").value().low, truth.change / truth.changes, 1e-10);
}

TEST(Exact, GroupsOfACountingSketchAddUpAtEveryMoment) {
  Sketch sketch(kCounting, {.bins = 4, .workspace = 8, .seed = 1});
  for (const Row& row : shuffled(sorted_stream(500, 100))) {
    sketch.update({row.id});
    double total = 0;
    for (const auto& [key, count] : counts_of(sketch)) total += count;
    ASSERT_NEAR(total, static_cast<double>(sketch.rows()), 1e-7);
  }
}

TEST(Exact, AFilterThatMatchesEveryBinIsNotTheTotal) {
  const Snapshot snapshot(sketch_of(sorted_stream(2000, 0), kCounting, {.bins = 20, .seed = 1}));
  const Estimate estimate = snapshot.count(ids([](std::int64_t /*id*/) { return true; }));
  EXPECT_LT(estimate.low, 2000 - 3 * snapshot.threshold());
  EXPECT_NEAR(estimate.high, 2000, 1e-6);
}

TEST(Exact, AFilterThatMatchesNoBinHasAnUpperBound) {
  const Snapshot snapshot(sketch_of(sorted_stream(2000, 0), kCounting, {.bins = 20, .seed = 1}));
  const Estimate estimate = snapshot.count(ids([](std::int64_t /*id*/) { return false; }));
  EXPECT_EQ(estimate.value, 0);
  EXPECT_EQ(estimate.low, 0);
  EXPECT_NEAR(estimate.high, 3.689 * 100, 0.1);  // The Poisson bound for no events.
}

TEST(Exact, OnlyAKeyThatNeverLostARow) {
  Sketch sketch(kCounting, {.bins = 8, .seed = 1});
  for (std::int64_t row = 0; row < 20000; ++row) {
    sketch.update({"early"});
    sketch.update({row});
    if (row > 10000) sketch.update({"late"});
  }
  const auto top = Snapshot(reloaded(sketch)).top({.k = 2});
  expect_exactly(top[0].estimate, 20000);
  EXPECT_EQ(top[1].key[0], "late");
  EXPECT_LE(top[1].estimate.low, 9999);
  EXPECT_GT(top[1].estimate.high, 9999);

  // A filter could also match keys that were lost.
  const Estimate filtered =
      Snapshot(sketch).count({{}, [](KeyView key) { return key[0] == "early"; }});
  EXPECT_EQ(filtered.low, 20000);
  EXPECT_GT(filtered.high, 20000);
}

TEST(Weights, FractionalNegativeZeroAndHugeAtOnce) {
  Sketch sketch({{"id"}, {"weight"}});
  sketch.update({"a"}, {0.4});
  sketch.update({"huge"}, {1e15});
  sketch.update({"a"}, {0.4});
  sketch.update({"b"}, {-3});
  sketch.update({"c"}, {0});
  const Snapshot snapshot(reloaded(sketch));
  const auto top = snapshot.top({.metric = "weight"});
  ASSERT_EQ(top.size(), 4);
  const std::array expected{1e15, 0.8, 0.0, -3.0};
  for (std::size_t rank = 0; rank < top.size(); ++rank)
    expect_exactly(top[rank].estimate, expected[rank]);
  sketch.update({"huge"}, {-1e15});
  EXPECT_NEAR(Snapshot(sketch).sum("weight").value, -2.2, 1e-12);
}

TEST(Weights, NanAndInfinityAreRefusedAndChangeNothing) {
  Sketch sketch = sketch_of(sorted_stream(300, 10), kSchema, {.bins = 4});
  const std::string before = to_bytes(sketch);
  for (const double bad : {std::nan(""), HUGE_VAL, -HUGE_VAL, 1e101}) {
    EXPECT_THAT(([&] { sketch.update({1}, {1, bad}); }), fails_with("metric 'change'"));
    const std::vector<std::int64_t> keys{1, 2, 3};
    const std::vector<double> good{1, 1, 1};
    const std::vector<double> values{1, 1, bad};
    EXPECT_THAT(([&] {
                  sketch.update(Batch{{{keys}}, {{good}, {values}}});
                }),
                fails_with("row 2 of the batch"));
  }
  EXPECT_EQ(to_bytes(sketch), before);
}

TEST(Weights, AMetricThatStartsAtZeroStaysFinite) {
  Sketch sketch({{"id"}, {"weight"}}, {.bins = 4, .seed = 1});
  for (std::int64_t row = 0; row < 5000; ++row) sketch.update({row}, {row == 4000 ? 1e100 : 0});
  const Estimate estimate =
      Snapshot(reloaded(sketch)).sum("weight", ids([](std::int64_t id) { return id == 4000; }));
  EXPECT_EQ(estimate.value, 1e100);
  EXPECT_TRUE(std::isfinite(estimate.high));
}

TEST(Calls, WrongOnesNameTheCause) {
  EXPECT_THAT([] { Sketch sketch(Schema{}); }, fails_with<UsageError>("at least one key"));
  EXPECT_THAT(([] { Sketch sketch({{"a", "A"}}); }), fails_with<UsageError>("named twice"));
  EXPECT_THAT(([] { Sketch sketch(kCounting, {.bins = 0}); }),
              fails_with<UsageError>("bins must be"));
  EXPECT_THAT(([] { Sketch sketch(kCounting, {.bins = 9, .workspace = 17}); }),
              fails_with<UsageError>("twice the bins"));
  Sketch sketch(kSchema);
  EXPECT_THAT([&] { sketch.update({1}); }, fails_with<UsageError>("metrics weight, change"));
  const std::vector<std::int64_t> keys{1, 2};
  const std::vector<double> values{1};
  EXPECT_THAT(([&] {
                sketch.update(Batch{{{keys}}, {{values}, {values}}});
              }),
              fails_with<UsageError>("batch of 2 rows"));
  EXPECT_THAT([&] { return Snapshot(sketch).sum("height"); },
              fails_with<UsageError>("metrics weight, change"));
  EXPECT_THAT(([&] { return Snapshot(sketch).count({}, 95); }),
              fails_with<UsageError>("confidence must be"));
}

}  // namespace
}  // namespace subsum::test
