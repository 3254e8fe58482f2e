#include "estimate/estimator.h"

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

}  // namespace
}  // namespace subsum::test
