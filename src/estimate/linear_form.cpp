#include "estimate/linear_form.h"

#include <algorithm>
#include <cassert>
#include <cmath>

namespace subsum::detail {

void GroupLimits::unite(const GroupLimits& other) {
  if (other.steps.empty()) steps.clear();
  if (other.totals.empty()) totals.clear();
  if (other.shares.empty()) shares.clear();
  for (std::size_t lane = 0; lane < shares.size(); ++lane)
    shares[lane] = std::min(1.0, shares[lane] + other.shares[lane]);
  values = values && other.values ? std::optional(hull(*values, *other.values)) : std::nullopt;
  sums = sums && other.sums ? std::optional(*sums + *other.sums) : std::nullopt;
  for (std::size_t lane = 0; lane < steps.size(); ++lane)
    steps[lane] = std::max(steps[lane], other.steps[lane]);
  for (std::size_t lane = 0; lane < totals.size(); ++lane) totals[lane] += other.totals[lane];
}

void GroupLimits::narrow(const GroupLimits& other) {
  for (const auto list : {&GroupLimits::steps, &GroupLimits::shares}) {
    std::vector<double>& ours = this->*list;
    if (ours.empty()) ours = other.*list;
    std::ranges::transform(ours, other.*list, ours.begin(), std::ranges::min);
  }
  if (totals.empty()) totals = other.totals;
  if (other.values) values = overlap(values.value_or(*other.values), *other.values);
  if (other.sums) sums = overlap(sums.value_or(*other.sums), *other.sums);
  for (std::size_t lane = 0; lane < other.totals.size(); ++lane) {
    if (std::abs(other.totals[lane]) < std::abs(totals[lane])) totals[lane] = other.totals[lane];
  }
}

void LinearForm::add_constants(const LinearForm& other, double factor, bool is_first) {
  constant += factor * other.constant;
  correction += factor * other.correction;
  is_linearised |= other.is_linearised;
  if (other.lost_weights.empty() || limits == other.limits) return;
  if (is_first || !limits || !other.limits) {
    limits = is_first ? other.limits : nullptr;
    return;
  }
  auto both = std::make_shared<GroupLimits>(*limits);
  both->unite(*other.limits);
  limits = std::move(both);
}

LinearForm LinearForm::sum(Quantity quantity, std::span<const std::uint32_t> bins) {
  assert(std::ranges::is_sorted(bins));
  LinearForm form;
  form.terms.reserve(bins.size());
  for (const std::uint32_t bin : bins) form.terms.push_back({bin, quantity, 1});
  form.lost_weights.push_back({quantity, exactly(1)});
  return form;
}

void LinearForm::add(const LinearForm& other, double factor) {
  assert(std::ranges::is_sorted(terms, {}, &Term::bin));
  assert(std::ranges::is_sorted(other.terms, {}, &Term::bin));
  if (factor == 0) return;
  add_constants(other, factor, lost_weights.empty());
  const auto ours = static_cast<std::ptrdiff_t>(terms.size());
  for (const Term& term : other.terms) {
    terms.push_back({term.bin, term.quantity, factor * term.weight});
  }
  std::ranges::inplace_merge(terms, terms.begin() + ours, {}, &Term::bin);
  for (const LostKeyWeights& theirs : other.lost_weights) {
    const Range weights = theirs.range * exactly(factor);
    const auto same = std::ranges::find(lost_weights, theirs.quantity, &LostKeyWeights::quantity);
    if (same == lost_weights.end()) {
      lost_weights.push_back({theirs.quantity, weights});
    } else {
      same->range = same->range + weights;
    }
  }
}

}  // namespace subsum::detail
