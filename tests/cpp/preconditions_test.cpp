#include <array>

#include "estimate/linear_form.h"
#include "sketch/access.h"
#include "sketch/keys/bin_index.h"
#include "sketch/merge/merge.h"
#include "sketch/reduce/sampling.h"
#include "support.h"

namespace subsum::test {
namespace {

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
  EXPECT_DEATH(detail::add_sketch(ours, ours.bins.numbers(), theirs, theirs.bins.lanes, {}),
               "landmark");
}

#endif

}  // namespace
}  // namespace subsum::test
