#include "diff/remainder.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "diff/independent_sum.h"

namespace subsum::detail::sql {
namespace {

// For an amount that is subtracted.
Selection mirrored(const Selection& selection) {
  return {.low_share = selection.high_share, .high_share = selection.low_share};
}

}  // namespace

Remainder::Remainder(const Side& side, std::size_t index, std::vector<Listed> listed)
    : side_(side), index_(index), listed_(std::move(listed)), is_in_any_(side.amounts.size()) {
  for (const Listed& one : listed_) {
    for (std::uint32_t entry = 0; entry < is_in_any_.size(); ++entry)
      is_in_any_[entry] |=
          one.segment.split->segment_of(index, entry) == one.segment.number ? 1U : 0U;
  }
}

Remainder::Plan& Remainder::plan_for(const Split& split) {
  if (const auto found = plans_.find(&split); found != plans_.end()) return found->second;
  const auto columns_of = [&](const Listed& listed) -> const auto& {
    return listed.segment.split->dependences[index_].columns;
  };
  KeyDependence dependence = side_.with_filter(split.dependences[index_]);
  std::set<std::size_t> all(dependence.columns.begin(), dependence.columns.end());
  for (const Listed& listed : listed_)
    all.insert(columns_of(listed).begin(), columns_of(listed).end());
  const Views& views = side_.estimator.views();
  const View* view = &views.best_for(std::vector(all.begin(), all.end()));
  if (!view->is_exact) view = &views.best_for(dependence.columns);
  // Reading more columns of the bins would forgo their balance.
  const auto& known = view->is_exact ? view->columns : dependence.columns;
  const auto ways = each(listed_, [&](const Listed& listed) {
    if (std::ranges::includes(known, columns_of(listed))) return Way::kSkipped;
    return listed.may_stay ? Way::kLeftIn : Way::kSubtracted;
  });
  Plan plan{view, std::move(dependence), std::ranges::count(ways, Way::kSubtracted) > 0,
            std::ranges::count(ways, Way::kLeftIn) > 0, &entries_for(*view, ways)};
  return plans_.emplace(&split, std::move(plan)).first->second;
}

const Remainder::Entries& Remainder::entries_for(const View& view, const std::vector<Way>& ways) {
  const auto [found, is_new] = entries_.try_emplace({&view, ways});
  if (!is_new) return found->second;
  const auto goes = [&](std::uint32_t entry, Way way) {
    for (std::size_t at = 0; is_in_any_[entry] != 0 && at < listed_.size(); ++at) {
      const auto [split, number] = listed_[at].segment;
      if (ways[at] == way && split->segment_of(index_, entry) == number) return true;
    }
    return false;
  };
  auto& [added, subtracted] = found->second;
  added = side_.passing(view);
  std::erase_if(added, [&](std::uint32_t entry) { return goes(entry, Way::kSkipped); });
  if (std::ranges::count(ways, Way::kSubtracted) > 0)
    subtracted = side_.passing(side_.estimator.views().bins());
  std::erase_if(subtracted, [&](std::uint32_t bin) {
    return goes(bin, Way::kSkipped) || !goes(bin, Way::kSubtracted);
  });
  return found->second;
}

std::vector<Remainder::Tally> Remainder::tally(const Split& split) {
  const Entries& entries = *plan_for(split).entries;
  std::vector<Tally> tallies(split.size());
  for (const double sign : {1, -1}) {
    for (const std::uint32_t entry : sign > 0 ? entries.added : entries.subtracted) {
      Tally& tally = tallies[split.segment_of(index_, entry)];
      tally.amount += sign * side_.amounts[entry];
      tally.variance += side_.variances[entry];
      tally.size += sign * std::abs(side_.amounts[entry]);
    }
  }
  return tallies;
}

std::span<const std::uint32_t> Remainder::members(
    const Segment& segment, std::span<const std::uint32_t> entries,
    std::optional<ByRank<std::uint32_t>>& sorted) const {
  if (!sorted) {
    sorted.emplace(entries, segment.split->size(),
                   [&](std::size_t at) { return segment.split->segment_of(index_, entries[at]); });
  }
  return sorted->of_rank(segment.number);
}

Remainder::Form Remainder::form(const Segment& segment) {
  Plan& plan = plan_for(*segment.split);
  return {side_.sum(members(segment, plan.entries->added, plan.added), *plan.view, plan.dependence),
          plan.view, plan.dependence};
}

Estimate Remainder::estimate(const Segment& segment, double confidence,
                             const Selection& selection) {
  const Estimator& estimator = side_.estimator;
  Plan& plan = plan_for(*segment.split);
  const Estimate whole =
      estimator.estimate(form(segment).sum, plan.dependence, confidence, selection);
  if (!plan.subtracts || (whole.low == 0 && whole.high == 0)) return whole;
  const View& bins = estimator.views().bins();
  const KeyDependence any{bins.columns};
  const LinearForm listed =
      side_.sum(members(segment, plan.entries->subtracted, plan.subtracted), bins, any);
  return plus(whole, -1, estimator.estimate(listed, any, confidence, mirrored(selection)));
}

// A bound that is certain says nothing of an error's spread, so its distance is added in full. It
// is known by staying where it is at a higher confidence.
Estimate difference(Remainders& rows, const Segment& segment,
                    const std::array<Estimate, 2>& amounts, double trend, double confidence,
                    const Selection& selection) {
  const auto& [before, after] = amounts;
  const Selection surer{.low_share = selection.low_share / 2,
                        .high_share = selection.high_share / 2};
  const Estimate surer_before = rows[0].estimate(segment, confidence, mirrored(surer));
  const Estimate surer_after = rows[1].estimate(segment, confidence, surer);
  Estimate result = plus(after, -trend, before);
  if (after.low == surer_after.low || before.high == surer_before.high)
    result.low = after.low - trend * before.high;
  if (after.high == surer_after.high || before.low == surer_before.low)
    result.high = after.high - trend * before.low;
  return result;
}

}  // namespace subsum::detail::sql
