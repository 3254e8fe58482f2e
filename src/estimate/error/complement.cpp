#include "estimate/error/complement.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "base/distinct.h"

namespace subsum::detail {
namespace {

using Terms = std::span<const LinearForm::Term>;

// The terms of the form's first entry, if every other has the same.
Terms common_terms(Terms all) {
  const auto first = std::ranges::equal_range(all, all.front().bin, {}, &LinearForm::Term::bin);
  const std::size_t size = first.size();
  for (std::size_t at = size; at < all.size(); ++at) {
    const bool starts_entry = all[at].bin != all[at - 1].bin;
    if (starts_entry != (at % size == 0) || all[at].quantity != all[at % size].quantity ||
        all[at].weight != all[at % size].weight)
      return {};
  }
  return all.size() % size == 0 ? all.first(size) : Terms();
}

template <typename Amount>
double weighed(const LaneWeights& weights, Amount in_lane) {
  double sum = 0;
  for (const auto& [lane, weight] : weights) sum += weight * in_lane(lane);
  return sum;
}

std::vector<double> totals_of(const Outline& sketch) {
  std::vector<double> totals{sketch.count()};
  for (const Totals& metric : sketch.totals)
    totals.insert(totals.end(), {metric.sum.value(), metric.nulls.value()});
  return totals;
}

}  // namespace

std::span<const std::uint32_t> Complements::bins_like(std::uint32_t entry,
                                                      std::size_t column) const {
  const CodedColumn& own = entries_.column(column);
  const std::scoped_lock lock(mutex_);
  auto found = bins_by_value_.find(column);
  if (found == bins_by_value_.end()) {
    found = bins_by_value_
                .try_emplace(column, views_.bins().entries, own.values.size(),
                             [&](std::size_t at) { return own.ids[at]; })
                .first;
  }
  return found->second.of_rank(own.ids[entry]);
}

std::vector<double> Complements::totals_like(const View& view, std::uint32_t entry) const {
  const auto cell = views_.entry_like(view, entry);
  return cell ? views_.limits_of(view, *cell).totals : std::vector<double>();
}

double Complements::squared_error(const LinearForm& form, const KeyDependence& dependence) const {
  if (form.terms.empty() || !entries_.is_bin(form.terms.front().bin) || !dependence.is_one_group ||
      dependence.is_one_slice())
    return HUGE_VAL;
  const std::uint32_t first = form.terms.front().bin;
  const std::uint32_t last = form.terms.back().bin;
  const std::span fixed(dependence.fixed);
  const std::span<const std::uint32_t> within =
      fixed.empty() ? views_.bins().entries : bins_like(first, fixed.front());
  const Terms terms = common_terms(form.terms);
  if (terms.empty() || 4 * form.terms.size() < within.size() * terms.size()) return HUGE_VAL;

  const View* const whole = fixed.empty() ? nullptr : views_.of_cells(fixed.first(1));
  const std::vector<double> total = fixed.empty()      ? totals_of(outline_)
                                    : whole != nullptr ? totals_like(*whole, first)
                                                       : std::vector<double>();
  const View* const cells =
      entries_.is_bin(last) ? views_.of_cells(dependence.columns) : &views_.with_cell(last);
  if (total.empty() || (cells != nullptr && !cells->margin->shape.buckets.empty())) return HUGE_VAL;

  LaneWeights weights;
  for (const LinearForm::Term& term : terms) add_term(weights, term);
  Sum error{form.correction - weighed(weights, [&](std::size_t lane) { return total[lane]; })};
  const auto add = [&](std::uint32_t entry) {
    error.add(weighed(weights, [&](std::size_t lane) { return entries_[entry].estimate(lane); }));
  };
  const auto is_in_form = [&](std::uint32_t entry) {
    return std::ranges::binary_search(form.terms, entry, {}, &LinearForm::Term::bin);
  };
  for (std::size_t at = 0; at < form.terms.size(); at += terms.size()) add(form.terms[at].bin);
  std::set<std::uint32_t> known;
  LinearForm unknown;
  unknown.limits = form.limits;
  for (const std::uint32_t bin : within) {
    if (is_in_form(bin)) continue;
    const auto cell = cells != nullptr ? views_.entry_like(*cells, bin) : std::nullopt;
    if (cell && (is_in_form(*cell) || known.contains(*cell))) continue;
    if (cell && !views_.limits_of(*cells, *cell).totals.empty()) {
      add(*known.insert(*cell).first);
    } else {
      add(bin);
      for (const LinearForm::Term& term : terms)
        unknown.terms.push_back({bin, term.quantity, term.weight});
    }
  }
  return std::pow(error.value(), 2) +
         variances_.error_of(variances_.sums_of(unknown, dependence)).variance;
}

}  // namespace subsum::detail
