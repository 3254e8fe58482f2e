#include "estimate/ratio_spread.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "estimate/error/bin_error.h"
#include "estimate/interval_side.h"

namespace subsum::detail {
namespace {

// Fewer bins that can be compared with others of their slice tell too little.
constexpr std::size_t kLeastComparedBins = 50;

// A margin shows values that the bins lack if it is further than this many standard deviations from
// what they predict.
constexpr double kMostDeviations = 3;

}  // namespace

std::optional<RatioSpread::Spread> RatioSpread::of_lost_key(const LinearForm& form,
                                                            const KeyDependence& dependence) const {
  if (!form.is_linearised || !dependence.is_one_slice()) return std::nullopt;
  auto weights = form.lost_weights;
  std::erase_if(weights, [](const auto& one) { return one.range.low == 0 && one.range.high == 0; });
  if (weights.size() != 2) return std::nullopt;
  auto top = weights.front();
  auto bottom = weights.back();
  if (top.quantity.kind != Quantity::kSum) std::swap(top, bottom);
  if (top.range.low != top.range.high || bottom.range.low != bottom.range.high) return std::nullopt;
  // The terms of a ratio cancel, unlike those of other linearised forms, such as a product.
  double sum = 0;
  double magnitude = 0;
  for (const auto& [bin, quantity, weight] : form.terms) {
    const double term = weight * estimate_in(entries_[bin], quantity);
    sum += term;
    magnitude += std::abs(term);
  }
  if (!(std::abs(sum) < 1e-9 * magnitude)) return std::nullopt;

  const std::lock_guard lock(mutex_);
  const auto [known, is_new] =
      known_.try_emplace({dependence.columns, top.quantity, bottom.quantity});
  if (is_new) known->second = measure(dependence.columns, top.quantity, bottom.quantity);
  if (!known->second) return std::nullopt;
  auto [typical, largest] = known->second->of_all;
  for (const auto& [column, by_value] : known->second->unexplained)
    largest = hull(largest, exactly(by_value[entries_.column(column).ids[form.terms.front().bin]]));
  return Spread{typical * top.range, largest * top.range};
}

// For each value of the view's column: how much of its exact `top` lies beyond the ratio in its
// bins, and beyond what their residuals and one `typical` key explain.
std::vector<double> RatioSpread::unexplained_in(const View& margin, Quantity top, Quantity bottom,
                                                double typical) const {
  struct Sums {
    double top = 0;
    double bottom = 0;
    double squares = 0;
  };
  const CodedColumn& column = entries_.column(margin.columns.front());
  const std::span bins(views_.bins().entries);
  std::vector<Sums> sums(column.values.size());
  for (const std::uint32_t bin : bins) {
    sums[column.ids[bin]].top += estimate_in(entries_[bin], top);
    sums[column.ids[bin]].bottom += estimate_in(entries_[bin], bottom);
  }
  const auto residual = [&](std::uint32_t entry) {
    const Sums& own = sums[column.ids[entry]];
    return own.bottom == 0 ? 0
                           : estimate_in(entries_[entry], top) -
                                 own.top / own.bottom * estimate_in(entries_[entry], bottom);
  };
  for (const std::uint32_t bin : bins) {
    if (const double draws = draws_in(entries_[bin]); draws > 0)
      sums[column.ids[bin]].squares += std::pow(residual(bin), 2) / draws;
  }
  std::vector<double> unexplained(sums.size());
  for (const std::uint32_t cell : margin.entries) {
    if (views_.limits_of(margin, cell).totals.empty()) continue;
    const double explained =
        kMostDeviations * std::sqrt(sums[column.ids[cell]].squares + typical * typical);
    unexplained[column.ids[cell]] =
        residual(cell) - std::clamp(residual(cell), -explained, explained);
  }
  return unexplained;
}

// Infinite on each side where the metric's range reaches past that of the bins' averages.
Range RatioSpread::unseen_values(std::uint32_t metric) const {
  Range kept{HUGE_VAL, -HUGE_VAL};
  for (std::uint32_t bin = 0; bin < entries_.bins().size(); ++bin) {
    const double values = amount_in(entries_[bin], {Quantity::kValues, metric}, &Lane::seen);
    if (values > 0)
      kept = hull(kept, exactly(entries_[bin].in(sum_lane(metric), &Lane::seen) / values));
  }
  const Totals& all = outline_.totals[metric];
  // What is within the range of the kept keys again is no surprise.
  const double width = kept.high - kept.low;
  return {all.min < kept.low - width ? -HUGE_VAL : 0, all.max > kept.high + width ? HUGE_VAL : 0};
}

// A bin's residual is what it adds to `top`, beyond the ratio in the rest of its slice. On each
// side the typical one is the mean residual, weighted by its square as its share of the variance
// is.
std::optional<RatioSpread::Measures> RatioSpread::measure(const std::vector<std::size_t>& columns,
                                                          Quantity top, Quantity bottom) const {
  struct Slice {
    double top = 0;
    double bottom = 0;
    std::size_t bins = 0;
    double squares = 0;  // Of its residuals.
    Range residuals;
  };
  const auto count = static_cast<std::uint32_t>(entries_.bins().size());
  const Numbering numbers = number_keys(entries_.bins().keys, columns, count);
  std::vector<Slice> slices(numbers.firsts.size());
  for (std::uint32_t bin = 0; bin < count; ++bin) {
    Slice& slice = slices[numbers.ids[bin]];
    slice.top += estimate_in(entries_[bin], top);
    slice.bottom += estimate_in(entries_[bin], bottom);
    ++slice.bins;
  }
  std::array<double, 2> squares{};
  std::array<double, 2> cubes{};
  std::size_t compared = 0;
  for (std::uint32_t bin = 0; bin < count; ++bin) {
    Slice& slice = slices[numbers.ids[bin]];
    const double draws = draws_in(entries_[bin]);
    const double own_top = estimate_in(entries_[bin], top);
    const double own_bottom = estimate_in(entries_[bin], bottom);
    // Against a much smaller rest, a residual would mostly be the error of that rest.
    if (draws == 0 || slice.bins < 2 ||
        !(std::abs(slice.bottom - own_bottom) > std::abs(own_bottom) / 2))
      continue;
    const double residual =
        (own_top - own_bottom * (slice.top - own_top) / (slice.bottom - own_bottom)) / draws;
    squares[residual > 0 ? 1 : 0] += residual * residual;
    cubes[residual > 0 ? 1 : 0] += residual * residual * residual;
    slice.squares += residual * residual;
    slice.residuals = hull(slice.residuals, exactly(residual));
    ++compared;
  }
  if (compared < kLeastComparedBins || !std::isfinite(cubes[1] - cubes[0])) return std::nullopt;
  Range largest = top.kind == Quantity::kSum ? unseen_values(top.metric) : Range();
  for (const Slice& slice : slices) {
    if (static_cast<double>(slice.bins) < kBinsThatShowVariance) continue;
    for (const double residual : {slice.residuals.low, slice.residuals.high}) {
      if (2 * residual * residual > slice.squares) largest = hull(largest, exactly(residual));
    }
  }
  const auto typical = [&](std::size_t side) {
    return squares[side] > 0 ? cubes[side] / squares[side] : 0;
  };
  Measures measures{{{typical(0), typical(1)}, largest}};
  for (const std::size_t column : columns) {
    if (const View* const margin = views_.of_cells({&column, 1}))
      measures.unexplained[column] =
          unexplained_in(*margin, top, bottom, std::max(-typical(0), typical(1)));
  }
  return measures;
}

}  // namespace subsum::detail
