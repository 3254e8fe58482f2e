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

// The sums are mostly equal in all of a host's bins, so the terms of their difference cancel as a
// ratio's do.
TEST(RatioSpreadStatistics, ADifferenceThatIsEstimatedAsZeroIsCovered) {
  Sample covered;
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    Sketch sketch({{"host", "id"}, {"sent", "acked"}}, {.bins = 400, .seed = seed, .margins = 0});
    double truth = 0;
    for (int row = 0; row < 40'000; ++row) {
      const double sent = 100 + row % 7;
      const double acked = row % 2000 == 0 ? 0 : sent;  // Only host 0 loses any.
      truth += sent - acked;
      sketch.update({row % 20, row}, {sent, acked});
    }
    const auto first =
        query(Snapshot(sketch),
              "SELECT sum(sent) - sum(acked) FROM sketch GROUP BY host ORDER BY host")
            .rows[0];
    covered.add(covers({0, 0, std::get<double>(first[1]), std::get<double>(first[2])}, truth));
  }
  EXPECT_TRUE(covered.has_mean_above(0.95));
}

}  // namespace
}  // namespace subsum::test
