#include "sql/execute/figures.h"

#include <algorithm>
#include <cassert>

namespace subsum::detail::sql {

Cell Figures::add(Figure figure) {
  if (Frame& frame = figure.frame; frame.size() == 1)
    figure.inputs.emplace_back(frame.run->items[frame.first++], 1);
  budget_.spend(sizeof figure + figure.inputs.size() * sizeof figure.inputs.front());
  figures_.push_back(std::move(figure));
  return std::ssize(figures_) - 1;
}

void Figures::extend(Frame& frame, const Cell& handle) {
  budget_.spend(2 * sizeof(std::size_t));
  if (frame.run == nullptr) frame.run = &runs_.emplace_back();
  frame.run->items.push_back(static_cast<std::size_t>(integer_in(handle)));
  ++frame.end;
}

Cell Figures::add_leaf(Leaf leaf, Range certain) {
  const double value = estimator_.value(leaf.form);
  leaves_.push_back(std::move(leaf));
  return add({.value = value,
              .center = value,
              .leaf = leaves_.size() - 1,
              .certain = certain,
              .slack = leaves_.back().form.slack});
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

const Leaf* Figures::leaf_behind(const Cell& handle) const {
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

std::optional<Range> Figures::interval(const Cell& handle, const Selection& shown) {
  const Figure& figure = (*this)[handle];
  if (!figure.has_interval || !number_in(figure.value)) return std::nullopt;
  const auto interval_of = [&](std::size_t number) {
    return linear_interval(number, shown) +
           (figures_[number].leaf ? Range() : figures_[number].slack);
  };
  Range range = interval_of(static_cast<std::size_t>(integer_in(handle)));
  for (const std::size_t other : figure.alternatives) range = hull(range, interval_of(other));
  const Estimate confined = confine({figure.center, 0, range.low, range.high}, figure.certain);
  if (!std::isfinite(confined.low) || !std::isfinite(confined.high)) return std::nullopt;
  return Range{confined.low, confined.high};
}

std::array<Cell, 2> Figures::bounds(const Cell& handle, const Selection& shown) {
  const Figure& figure = (*this)[handle];
  // An average over no bins is NULL, but lost rows would have one within the metric's range.
  if (is_null(figure.value) && std::isfinite(figure.certain.high - figure.certain.low))
    return {figure.certain.low, figure.certain.high};
  const bool is_plain = figure.has_interval && !figure.is_uncertain && figure.is_constant();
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
