#include "sql/execute/figures.h"

#include <algorithm>
#include <cassert>
#include <map>
#include <set>

namespace subsum::detail::sql {
namespace {

using Weights = std::map<Quantity, Range>;

Range weights_for(const Weights& weights, Quantity quantity) {
  const auto found = weights.find(quantity);
  return found == weights.end() ? Range() : found->second;
}

Selection selection_of(bool is_listed, bool needed_a_bin, const Selection& shown) {
  return is_listed ? Selection{needed_a_bin, shown.low_share, shown.high_share} : Selection();
}

// Adds up the linear forms of some aggregates.
class FormSum {
 public:
  void add(const Figures::Leaf& leaf, double factor) {
    if (leaf.form.lost_weights.empty()) return;  // It is exact, so adds no error.
    form_.add_constants(leaf.form, factor, groupings_.empty());
    for (const auto& [bin, quantity, weight] : leaf.form.terms)
      form_.terms.push_back({bin, quantity, factor * weight});
    Weights& weights = groupings_[leaf.grouping][leaf.group];
    for (const auto& [quantity, range] : leaf.form.lost_weights)
      weights[quantity] = weights[quantity] + range * exactly(factor);
    columns_.insert(leaf.dependence->columns.begin(), leaf.dependence->columns.end());
    is_one_slice_ &= leaf.dependence->is_one_slice();
    is_listed_ |= leaf.is_listed;
    needed_a_bin_ |= leaf.needed_a_bin;
  }

  [[nodiscard]] Selection selection(const Selection& shown) const {
    return selection_of(is_listed_, needed_a_bin_, shown);
  }

  [[nodiscard]] KeyDependence dependence(bool may_span_groups) const {
    const bool is_one_group = groupings_.size() == 1 && groupings_.begin()->second.size() == 1;
    const std::vector columns(columns_.begin(), columns_.end());
    return {columns, is_one_slice_ && is_one_group && !may_span_groups
                         ? columns
                         : std::vector<std::size_t>()};
  }

  // A lost key is in one group of each grouping at most, and may be in some groupings only.
  [[nodiscard]] LinearForm form() && {
    std::ranges::stable_sort(form_.terms, {}, &LinearForm::Term::bin);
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
    for (const auto& [quantity, range] : lost) form_.lost_weights.push_back({quantity, range});
    return std::move(form_);
  }

 private:
  LinearForm form_;
  std::map<std::size_t, std::map<std::size_t, Weights>> groupings_;
  std::set<std::size_t> columns_;
  bool is_one_slice_ = true;
  bool is_listed_ = false;
  bool needed_a_bin_ = false;
};

}  // namespace

Cell Figures::add(Figure figure) {
  budget_.spend(sizeof figure + figure.inputs.size() * sizeof figure.inputs.front());
  figures_.push_back(std::move(figure));
  return std::ssize(figures_) - 1;
}

Cell Figures::add_leaf(Leaf leaf, Range certain) {
  const double value = estimator_.value(leaf.form);
  leaves_.push_back(std::move(leaf));
  return add({.value = value, .center = value, .leaf = leaves_.size() - 1, .certain = certain});
}

Cell Figures::add_exact(const Cell& value) {
  if (is_null(value)) return {};
  const double number = number_in(value).value_or(0);
  return add({.value = value, .center = number, .certain = exactly(number), .is_decided = true});
}

Cell Figures::add_opaque(const Cell& value) {
  if (is_null(value)) return {};
  return add({.value = value,
              .center = number_in(value).value_or(0),
              .has_interval = false,
              .is_uncertain = true});
}

const Figures::Figure& Figures::operator[](const Cell& handle) const {
  assert(static_cast<std::size_t>(integer_in(handle)) < figures_.size());
  return figures_[static_cast<std::size_t>(integer_in(handle))];
}

const Figures::Leaf* Figures::leaf_behind(const Cell& handle) const {
  const Figure* figure = &(*this)[handle];
  while (figure->inputs.size() == 1 && figure->inputs[0].second == 1 &&
         figure->center == figures_[figure->inputs[0].first].center)
    figure = &figures_[figure->inputs[0].first];
  return figure->leaf ? &leaves_[*figure->leaf] : nullptr;
}

bool Figures::is_noise(const Cell& handle, const Selection& shown) const {
  const Figure* figure = &(*this)[handle];
  if (figure->is_uncertain) return false;  // It may be of many groups.
  while (!figure->inputs.empty()) figure = &figures_[figure->inputs.front().first];
  const Leaf* const leaf = figure->leaf ? &leaves_[*figure->leaf] : nullptr;
  return leaf != nullptr && leaf->is_listed &&
         estimator_.is_noise(leaf->form, *leaf->dependence, confidence_,
                             {estimator_.needed_a_bin(leaf->form), shown.low_share});
}

Cell Figures::read_bound(const Cell& handle, std::size_t side) {
  has_read_bounds = true;
  return bounds(handle, {.low_share = read_share, .high_share = read_share})[side];
}

Range Figures::linear_interval(std::size_t number, const Selection& shown) {
  const Figure& figure = figures_[number];
  const auto range_of = [](const Estimate& estimate) { return Range{estimate.low, estimate.high}; };
  if (figure.leaf) {
    const Leaf& leaf = leaves_[*figure.leaf];
    return range_of(estimator_.estimate(leaf.form, *leaf.dependence, confidence_,
                                        selection_of(leaf.is_listed, leaf.needed_a_bin, shown)));
  }
  // The chain rule. Inputs are earlier figures, so each is visited after all that use it.
  FormSum sum;
  bool is_curved = false;
  for (std::map<std::size_t, double> open{{number, 1}}; !open.empty();) {
    const auto [next, derivative] = *open.rbegin();
    open.erase(next);
    budget_.tick();
    if (derivative == 0) continue;
    is_curved |= figures_[next].is_curved;
    if (figures_[next].leaf) sum.add(leaves_[*figures_[next].leaf], derivative);
    for (const auto& [input, step] : figures_[next].inputs) open[input] += derivative * step;
  }
  const KeyDependence dependence = sum.dependence(figure.is_uncertain);
  const Selection selection = sum.selection(shown);
  LinearForm form = std::move(sum).form();
  if (form.lost_weights.empty()) return exactly(figure.center);
  // Groups that the sketch lacks may belong to it too, and its own groups' limits say nothing of
  // them.
  if (figure.is_uncertain) form.limits.reset();
  form.is_linearised |= is_curved;
  form.constant += figure.center - estimator_.value(form);
  budget_.check();
  return range_of(estimator_.estimate(form, dependence, confidence_, selection));
}

std::optional<Range> Figures::interval(const Cell& handle, const Selection& shown) {
  const Figure& figure = (*this)[handle];
  if (!figure.has_interval || !number_in(figure.value)) return std::nullopt;
  Range range = linear_interval(static_cast<std::size_t>(integer_in(handle)), shown);
  for (const std::size_t other : figure.alternatives)
    range = hull(range, linear_interval(other, shown));
  const Estimate confined = confine({figure.center, 0, range.low, range.high}, figure.certain);
  if (!std::isfinite(confined.low) || !std::isfinite(confined.high)) return std::nullopt;
  return Range{confined.low, confined.high};
}

std::array<Cell, 2> Figures::bounds(const Cell& handle, const Selection& shown) {
  const Figure& figure = (*this)[handle];
  // An average over no bins is NULL, but lost rows would have one within the metric's range.
  if (is_null(figure.value) && std::isfinite(figure.certain.high - figure.certain.low))
    return {figure.certain.low, figure.certain.high};
  const bool is_plain =
      figure.has_interval && !figure.is_uncertain && !figure.leaf && figure.inputs.empty();
  auto range = is_plain ? exactly(0) : interval(handle, shown);
  if (!range || (range->low == range->high && figure.is_uncertain)) return {};
  if (range->low == range->high) return {figure.value, figure.value};
  if (const auto unit = figure.rounded_to) {
    const double scale = 1 / *unit;
    range = *unit >= 1 ? Range{std::floor(range->low / *unit) * *unit,
                               std::ceil(range->high / *unit) * *unit}
                       : Range{std::floor(range->low * std::round(scale)) / std::round(scale),
                               std::ceil(range->high * std::round(scale)) / std::round(scale)};
  }
  const double value = *number_in(figure.value);
  return {std::min(value, range->low), std::max(value, range->high)};
}

}  // namespace subsum::detail::sql
