#include "estimate/estimator.h"

#include "subsum/query.h"
#include "support.h"

namespace subsum::test {
namespace {

std::pair<double, double> confined(double low, double high, detail::Range certain) {
  const Estimate estimate = detail::confine({10, 4, low, high}, certain);
  return {estimate.low, estimate.high};
}

TEST(Confine, NarrowsToTheCertainBoundsButKeepsTheEstimateInside) {
  EXPECT_THAT(confined(6, 14, {7, 20}), testing::Pair(7, 14));
  EXPECT_THAT(confined(6, 14, {0, 9}), testing::Pair(6, 10));
}

TEST(Confine, ANanBoundFallsBackToTheCertainOne) {
  EXPECT_THAT(confined(NAN, NAN, {3, 20}), testing::Pair(3, 20));
  EXPECT_THAT(confined(NAN, 14, {3, 20}), testing::Pair(3, 14));
  EXPECT_THAT(confined(6, NAN, {0, HUGE_VAL}), testing::Pair(6, HUGE_VAL));
}

TEST(Confine, ANanCertainBoundNarrowsNothing) {
  EXPECT_THAT(confined(6, 14, {NAN, NAN}), testing::Pair(6, 14));
  EXPECT_THAT(confined(NAN, NAN, {NAN, NAN}), testing::Pair(-HUGE_VAL, HUGE_VAL));
}

// The sums are equal in nearly every bin, so the terms of their difference cancel as a ratio's do.
TEST(RatioSpread, DoesNotNarrowADifferenceThatIsEstimatedAsZero) {
  Sketch sketch({{"host", "id"}, {"sent", "acked"}}, {.bins = 400, .seed = 1, .margins = 0});
  Random random(1);
  for (int row = 0; row < 40'000; ++row) {
    const auto sent = static_cast<double>(100 + random.below(10));
    sketch.update({row % 20, row}, {sent, random.below(2000) == 0 ? 0 : sent});
  }
  const Result result = query(Snapshot(sketch), R"(
      SELECT sum(sent) - sum(acked), sum(sent) - 0.999999 * sum(acked) FROM sketch GROUP BY host)");
  ASSERT_EQ(result.rows.size(), 20);
  for (const auto& row : result.rows)
    EXPECT_NEAR(std::get<double>(row[2]) / std::get<double>(row[5]), 1, 0.01);
}

}  // namespace
}  // namespace subsum::test
