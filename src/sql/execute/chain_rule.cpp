// How a figure becomes one linear form, and so gets its interval.

#include <algorithm>
#include <cstdlib>

#include "sql/execute/figures.h"

namespace subsum::detail::sql {
namespace {

// Tuned: a frame with no more items is quicker to add up afresh than to follow.
constexpr std::size_t kShortFrame = 16;

}  // namespace

// Gives `on_leaf` each leaf that is not exact, with the figure's derivative by it. It goes into
// each frame that `take_frame` declines. Returns true if some figure on the way is curved.
template <typename OnLeaf, typename TakeFrame>
bool Figures::apply_chain_rule(std::size_t number, OnLeaf on_leaf, TakeFrame take_frame) {
  bool is_curved = false;
  // Inputs are earlier figures, so each is visited after all that use it.
  for (Derivatives open{{number, 1}}; !open.empty();) {
    const auto [next, derivative] = *open.rbegin();
    open.erase(next);
    budget_.tick();
    if (derivative == 0) continue;
    const Figure& figure = figures_[next];
    is_curved |= figure.is_curved;
    if (figure.leaf && !leaves_[*figure.leaf].is_exact())
      on_leaf(GroupTree::WeightedLeaf{&leaves_[*figure.leaf], derivative});
    for (const auto& [input, step] : figure.inputs) open[input] += derivative * step;
    if (figure.frame.size() > kShortFrame && take_frame(next, derivative, open)) continue;
    for (std::size_t at = figure.frame.first; at < figure.frame.end; ++at)
      open[figure.frame.run->items[at]] += derivative;
  }
  return is_curved;
}

// Makes one of the tree's sums that of the frame, which may be empty.
void Figures::follow(std::size_t sum, const Frame& frame) {
  FollowedFrame& followed = followed_[sum];
  const auto change = [&](std::size_t item, int sign) {
    const auto on_leaf = [&](GroupTree::WeightedLeaf part) {
      sign > 0 ? tree_.add(sum, part) : tree_.remove(sum, part);
    };
    const auto take_frame = [&](std::size_t inner, double derivative, Derivatives& /*open*/) {
      FollowedFrame::Weight& weight = followed.inner[inner];
      weight.sum.add(sign * derivative);
      weight.items += sign;
      if (weight.items == 0) followed.inner.erase(inner);
      return true;
    };
    if (apply_chain_rule(item, on_leaf, take_frame)) followed.curved_items += sign;
  };
  const auto change_outside = [&](const Frame& own, const Frame& other, int sign) {
    const Frame kept = own.run == other.run ? other : Frame();
    for (std::size_t at = own.first; at < std::min(own.end, kept.first); ++at)
      change(own.run->items[at], sign);
    for (std::size_t at = std::max(own.first, kept.end); at < own.end; ++at)
      change(own.run->items[at], sign);
  };
  change_outside(followed.frame, frame, -1);
  change_outside(frame, followed.frame, 1);
  followed.frame = frame;
}

// Of the sums that have no factor yet, the one that needs the fewest changes.
std::optional<std::size_t> Figures::sum_for(const Frame& frame,
                                            std::span<const double> factors) const {
  const auto changes = [&](std::size_t sum) {
    const Frame& old = followed_[sum].frame;
    const std::size_t first = std::max(old.first, frame.first);
    const std::size_t kept =
        old.run == frame.run ? std::max(first, std::min(old.end, frame.end)) - first : 0;
    return old.size() + frame.size() - 2 * kept;
  };
  std::optional<std::size_t> best;
  for (std::size_t sum = 0; sum < factors.size(); ++sum) {
    if (factors[sum] == 0 && (!best || changes(sum) < changes(*best))) best = sum;
  }
  return best;
}

Range Figures::linear_interval(std::size_t number, const Selection& shown, bool may_follow) {
  const Figure& figure = figures_[number];
  const auto range_of = [](const Estimate& estimate) { return Range{estimate.low, estimate.high}; };
  if (figure.leaf) {
    const Leaf& leaf = leaves_[*figure.leaf];
    return range_of(
        estimator_.estimate(leaf.form, *leaf.dependence, confidence_, leaf.selection(shown)));
  }

  std::vector<GroupTree::WeightedLeaf> parts;
  std::array<double, GroupTree::kMostSums> factors{};
  bool has_followed = false;
  bool is_curved = false;
  // A run that is read just once, as a group's is, is not worth following.
  const auto take_frame = [&](std::size_t own, double derivative, Derivatives& open) {
    const Frame& frame = figures_[own].frame;
    const auto sum = sum_for(frame, factors);
    if (!follows_frames || !may_follow || !std::exchange(frame.run->is_read, true) || !sum)
      return false;
    follow(*sum, frame);
    factors[*sum] = derivative;
    for (const auto& [inner, weight] : followed_[*sum].inner)
      open[inner] += derivative * weight.sum.value();
    is_curved |= followed_[*sum].curved_items > 0;
    return has_followed = true;
  };
  const bool has_curve = apply_chain_rule(
      number, [&](GroupTree::WeightedLeaf part) { parts.push_back(part); }, take_frame);

  FormSum sum;
  std::optional<SummedTerms> more;
  if (has_followed) {
    for (std::size_t unused = 0; unused < factors.size(); ++unused) {
      if (factors[unused] == 0) follow(unused, {});
    }
    more = tree_.combine(factors, parts, sum);
    if (!more) {
      tree_ = GroupTree(estimator_);
      followed_ = {};
      return linear_interval(number, shown, false);
    }
  } else {
    for (const auto& [leaf, derivative] : parts) sum.add(*leaf, derivative);
  }

  const KeyDependence dependence = sum.dependence(figure.is_uncertain);
  Leaf total = std::move(sum).total();
  if (total.is_exact()) return exactly(figure.center);
  LinearForm& form = total.form;
  // Groups that the sketch lacks may belong to it too, and its own groups' limits say nothing of
  // them.
  if (figure.is_uncertain) form.limits.reset();
  form.is_linearised |= is_curved || has_curve;
  form.constant += figure.center - estimator_.value(form) - (more ? more->seen + more->extra : 0);
  budget_.check();
  return range_of(estimator_.estimate(form, dependence, confidence_, total.selection(shown),
                                      more ? &*more : nullptr));
}

}  // namespace subsum::detail::sql
