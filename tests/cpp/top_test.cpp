#include "subsum/query.h"
#include "support.h"

namespace subsum::test {
namespace {

using testing::ElementsAre;

Sketch visits() {
  Sketch sketch({{"page", "status"}, {"bytes"}});
  sketch.update({"/b", 1000}, {5});
  sketch.update({"/a", 200}, {1});
  sketch.update({"/c", 200}, {2});
  sketch.update({"/c", 90}, {std::nullopt});
  return sketch;
}

TEST(Top, TiesAreOrderedByKeyAndShareTheirRanks) {
  const auto top = Snapshot(visits()).top({.by = {"status"}});
  ASSERT_EQ(top.size(), 3);
  EXPECT_THAT(top[0].key, ElementsAre("200"));
  EXPECT_THAT(top[1].key, ElementsAre("90"));
  EXPECT_EQ(top[0].rank_high, 1);
  EXPECT_EQ(top[2].rank_low, 2);
  EXPECT_EQ(top[1].rank_high, 3);
}

TEST(Top, TakesAMetricAndAFilter) {
  const auto top =
      Snapshot(visits()).top({.k = 1, .by = {"PAGE"}, .metric = "bytes"},
                             {{"status"}, [](KeyView key) { return key[0] == "200"; }});
  ASSERT_EQ(top.size(), 1);
  EXPECT_THAT(top[0].key, ElementsAre("/c"));
  EXPECT_EQ(top[0].estimate.value, 2);
}

TEST(Top, SampledBinsAreOrderedByWhatWasSeen) {
  Sketch sketch(kCounting, {.bins = 20, .seed = 1});
  for (std::int64_t id = 1; id <= 200; ++id) {
    for (std::int64_t row = 0; row < id; ++row) sketch.update({id});
  }
  std::int64_t previous = 201;
  for (const Ranked& group : Snapshot(sketch).top({.k = 20})) {
    const std::int64_t id = std::stoll(group.key[0].value());
    EXPECT_LT(id, previous);
    previous = id;
    EXPECT_FALSE(group.rank_high.has_value());
  }
}

TEST(Top, SqlAndPredicatesGiveTheSameIntervals) {
  const Snapshot snapshot(
      sketch_of(shuffled(sorted_stream(3000, 300)), kSchema, {.bins = 60, .seed = 1}));
  const Filter filter = ids([](std::int64_t id) { return id % 2 == 0; });
  const Result result =
      query(snapshot, "SELECT count(*), sum(change), avg(weight) FROM sketch WHERE id % 2 = 0",
            {.confidence = 0.8});
  std::size_t column = 0;
  for (const Estimate& estimate : {snapshot.count(filter, 0.8), snapshot.sum("change", filter, 0.8),
                                   snapshot.avg("weight", filter, 0.8).value()}) {
    for (const double number : {estimate.value, estimate.low, estimate.high}) {
      EXPECT_NEAR(std::get<double>(result.rows[0][column++]), number, 1e-9 * std::abs(number));
    }
  }
}

}  // namespace
}  // namespace subsum::test
