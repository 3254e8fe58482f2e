#include "sql/execute/form_sum.h"

#include <algorithm>

namespace subsum::detail::sql {

void FormSum::add(const Leaf& leaf, double factor) {
  if (leaf.is_exact()) return;  // It adds no error.
  total_.form.add_constants(leaf.form, factor, groupings_.empty());
  for (const auto& [bin, quantity, weight] : leaf.form.terms)
    total_.form.terms.push_back({bin, quantity, factor * weight});
  Weights& weights = groupings_[leaf.grouping][leaf.group];
  for (const auto& [quantity, range] : leaf.form.lost_weights)
    weights[quantity] = weights[quantity] + range * exactly(factor);
  columns_.insert(leaf.dependence->columns.begin(), leaf.dependence->columns.end());
  is_one_slice_ &= leaf.dependence->is_one_slice();
  if (!fixed_) fixed_ = leaf.dependence->fixed;
  std::erase_if(*fixed_, [&](std::size_t column) {
    return !std::ranges::binary_search(leaf.dependence->fixed, column);
  });
  total_.is_listed |= leaf.is_listed;
  total_.needed_a_bin |= leaf.needed_a_bin;
}

KeyDependence FormSum::dependence(bool may_span_groups) const {
  const bool is_one_group = groupings_.size() == 1 && groupings_.begin()->second.size() == 1;
  const std::vector columns(columns_.begin(), columns_.end());
  if (!is_one_group || may_span_groups) return {.columns = columns, .is_one_group = false};
  return {columns, is_one_slice_ ? columns : fixed_.value()};
}

// A lost key is in one group of each grouping at most, and may be in some groupings only.
Leaf FormSum::total() && {
  const auto weights_for = [](const Weights& weights, Quantity quantity) {
    const auto found = weights.find(quantity);
    return found == weights.end() ? Range() : found->second;
  };
  std::ranges::stable_sort(total_.form.terms, {}, &LinearForm::Term::bin);
  Weights lost;
  for (const auto& [grouping, groups] : groupings_) {
    std::set<Quantity> quantities;
    for (const auto& [group, weights] : groups) {
      for (const auto& [quantity, range] : weights) quantities.insert(quantity);
    }
    for (const Quantity quantity : quantities) {
      Range any = groupings_.size() > 1 ? Range() : weights_for(groups.begin()->second, quantity);
      for (const auto& [group, weights] : groups) any = hull(any, weights_for(weights, quantity));
      lost[quantity] = lost[quantity] + any;
    }
  }
  for (const auto& [quantity, range] : lost) total_.form.lost_weights.push_back({quantity, range});
  return std::move(total_);
}

}  // namespace subsum::detail::sql
