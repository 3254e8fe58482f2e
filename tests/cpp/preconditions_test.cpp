#include <array>
#include <cmath>

#include "estimate/estimator.h"
#include "sketch/access.h"
#include "sketch/keys/bin_index.h"
#include "sketch/merge/merge.h"
#include "sketch/reduce/sampling.h"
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

#ifndef NDEBUG

detail::Contents contents_with_keys(std::int64_t keys) {
  return detail::Access::engine(sketch_of(sorted_stream(keys, 0), kCounting, {})).flushed();
}

TEST(PreconditionsDeathTest, PositionsMustAscend) {
  const std::array<std::uint32_t, 2> descending{2, 1};
  EXPECT_DEATH(contents_with_keys(3).bins.keep(descending), "adjacent_find");
  EXPECT_DEATH(detail::LinearForm::sum({}, descending), "is_sorted");
}

TEST(PreconditionsDeathTest, AnIndexedKeyMustBeNew) {
  detail::KeyList keys;
  keys.push_back(detail::PackedKey::integer(7));
  detail::BinIndex index(keys);
  keys.push_back(detail::PackedKey::integer(7));
  EXPECT_DEATH(index.add_last(keys, 2), "!find");
}

TEST(PreconditionsDeathTest, AThresholdNeedsEnoughSizesAndNoneNegative) {
  EXPECT_DEATH(detail::find_threshold(std::array{1.0, 2.0}, 2), "> target");
  EXPECT_DEATH(detail::find_threshold(std::array{1.0, -2.0, 3.0}, 1), "size < 0");
}

TEST(PreconditionsDeathTest, ProbabilitiesMustAddUpToTheTarget) {
  Random random(1);
  EXPECT_DEATH(detail::pivotal_sample(std::array{0.5, 0.25}, 1, random), "are_probabilities_for");
  EXPECT_DEATH(detail::pivotal_sample(std::array{1.5, 0.5}, 2, random), "are_probabilities_for");
}

TEST(PreconditionsDeathTest, MergedContentsMustHaveOneLandmark) {
  detail::Contents ours = contents_with_keys(1);
  detail::Contents theirs = ours;
  ++theirs.landmark;
  detail::OwedGaps gaps;
  EXPECT_DEATH(detail::add_contents(ours, theirs, std::array{0U}, 1, gaps), "landmark");
}

#endif

}  // namespace
}  // namespace subsum::test
