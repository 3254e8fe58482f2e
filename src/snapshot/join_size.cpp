#include "snapshot/join_size.h"

#include <algorithm>
#include <cmath>

#include "estimate/interval_side.h"

namespace subsum::detail {
namespace {

// The most that one lost key of `side` could add, by joining a value of `other` that was either
// kept or lost too. It matters less for a value of which `side` has many bins.
double one_more_key(const JoinSide& side, const JoinSide& other) {
  double most = side.step * other.step;
  for (const auto& [key, theirs] : other.values) {
    const auto found = side.values.find(key);
    const JoinSide::Matches ours =
        found == side.values.end() ? JoinSide::Matches{.step = side.step} : found->second;
    most = std::max(
        most, ours.step * theirs.estimate / (1 + std::pow(ours.bins / kBinsThatShowVariance, 2)));
  }
  return most;
}

}  // namespace

JoinSide::JoinSide(const Estimator& sketch, const View& view, const LinearForm& missing)
    : estimator(sketch), step(view.is_exact ? 0 : sketch.outline().steps[kCountLane]) {
  if (missing.limits && !missing.limits->steps.empty()) step = missing.limits->steps[kCountLane];
  if (estimator.outline().biased())
    throw Error("a join size needs unbiased sketches, and Misra-Gries counts are biased");
}

void JoinSide::add(const std::vector<Cell>& key, const LinearForm& form,
                   const KeyDependence& dependence) {
  const Estimate estimate = estimator.estimate(form, dependence, kDefaultConfidence);
  Matches& matches = values[key];
  matches = {matches.estimate + estimate.value, matches.variance + estimate.variance,
             matches.seen + estimator.seen(form),
             matches.bins + static_cast<double>(form.terms.size()),
             form.lost_weights.empty()
                 ? matches.step
                 : std::max(matches.step, estimator.lost_steps(form, dependence)[kCountLane])};
}

void check_independent(const Outline& left, const Outline& right) {
  const auto& lineage = left.lineage;
  if (std::ranges::find_first_of(lineage, right.lineage) == lineage.end()) return;
  throw Error(
      "the two sketches share random draws, which would bias the join size: one holds a copy of "
      "the other, or both were built from the same rows with the same seed. Build one again with "
      "another seed");
}

Estimate estimate_join_size(const JoinSide& left, const JoinSide& right, double confidence) {
  // For independent x and y, with unbiased variance estimates v and w, xy is unbiased and so is
  // its variance x²w + y²v - vw.
  Estimate size;
  double seen = 0;
  for (const auto& [key, x] : left.values) {
    const auto match = right.values.find(key);
    if (match == right.values.end()) continue;
    const JoinSide::Matches& y = match->second;
    size.value += x.estimate * y.estimate;
    size.variance += x.estimate * x.estimate * y.variance + y.estimate * y.estimate * x.variance -
                     x.variance * y.variance;
    seen += x.seen * y.seen;
  }
  size.variance = std::max(0.0, size.variance);
  const double jump = size.value > seen ? size.variance / (size.value - seen) : 0;
  const double lost_key = std::max(one_more_key(left, right), one_more_key(right, left));
  const double probability = (1 - confidence) / 2;
  size.low = size.value - IntervalSide{size.variance, -jump}.distance(probability);
  size.high = size.value + IntervalSide{size.variance, jump, lost_key}.distance(probability);
  return confine(size, {seen, left.estimator.total({}) * right.estimator.total({})});
}

}  // namespace subsum::detail
