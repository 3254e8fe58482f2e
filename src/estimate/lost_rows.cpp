#include "estimate/lost_rows.h"

#include <map>

namespace subsum::detail {
namespace {

// A relative allowance for rounding error, because the bins' sums are not compensated.
constexpr double kRounding = 1e-12;

double total_seen(const Lane& lane, std::size_t bins) {
  Sum seen;
  for (std::size_t bin = 0; !lane.seen.empty() && bin < bins; ++bin) seen.add(lane.seen[bin]);
  return seen.value();
}

}  // namespace

LostRowBounds::LostRowBounds(const Outline& outline, const CodedBins& bins)
    : outline_(outline),
      lost_rows_(outline.count() - total_seen(bins.lanes[kCountLane], bins.size())) {
  if (outline.schema.decay) lost_rows_ = std::max(0.0, lost_rows_) + kRounding * outline.count();
  for (std::size_t metric = 0; metric < outline.totals.size(); ++metric) {
    const double seen = total_seen(bins.lanes[sum_lane(metric)], bins.size());
    const double lost = outline.totals[metric].sum.value() - seen;
    const double rounding = kRounding * outline.totals[metric].magnitude;
    lost_sums_.push_back(sums_within(metric, lost_rows_, {lost - rounding, lost + rounding}));
  }
}

// Bounds on a metric's sum over any subset of some rows, whose own sum is within `total`.
Range LostRowBounds::sums_within(std::size_t metric, double rows, Range total) const {
  const Range values = values_of(metric);
  const Range by_rows = values * Range{0, rows};
  if (values.low < 0 && values.high > 0) return by_rows;
  return overlap(by_rows, hull({}, total));
}

Range LostRowBounds::values_of(std::size_t metric) const {
  const Totals& totals = outline_.totals[metric];
  return totals.has_values() ? Range{totals.min, totals.max} : Range{};
}

Range LostRowBounds::one_row(std::span<const LinearForm::LostKeyWeights> lost_weights) const {
  return one_row(lost_weights, true);
}

Range LostRowBounds::one_row(std::span<const LinearForm::LostKeyWeights> lost_weights,
                             bool with_sums) const {
  struct Cases {
    Range with_value;
    Range with_null;
  };
  Range row;
  std::map<std::size_t, Cases> metrics;
  for (const auto& [quantity, weights] : lost_weights) {
    if (quantity.kind == Quantity::kRows) {
      row = row + weights;
      continue;
    }
    Cases& cases = metrics[quantity.metric];
    if (quantity.kind == Quantity::kNulls) {
      cases.with_null = weights;
    } else if (quantity.kind == Quantity::kValues) {
      cases.with_value = cases.with_value + weights;
    } else if (with_sums) {
      cases.with_value = cases.with_value + weights * values_of(quantity.metric);
    }
  }
  for (const auto& [metric, cases] : metrics) {
    const Totals& totals = outline_.totals[metric];
    if (!totals.has_nulls()) {
      row = row + cases.with_value;
    } else {
      row = row + (totals.has_values() ? hull(cases.with_value, cases.with_null) : cases.with_null);
    }
  }
  return row;
}

Range LostRowBounds::one_bin(std::span<const LinearForm::LostKeyWeights> lost_weights,
                             std::span<const double> steps) const {
  // A bin's size limits all of its lanes together, so the extreme is a bin whose size is all in one
  // lane.
  const Range rows{0, steps[kCountLane]};
  Range by_size = one_row(lost_weights, false) * rows;
  for (const auto& [quantity, weights] : lost_weights) {
    if (quantity.kind != Quantity::kSum) continue;
    const Range values = values_of(quantity.metric);
    const double step = steps[sum_lane(quantity.metric)];
    by_size =
        hull(by_size, weights * Range{values.low < 0 ? -step : 0, values.high > 0 ? step : 0});
  }
  return overlap(by_size, one_row(lost_weights, true) * rows);
}

Range LostRowBounds::some_of(std::span<const LinearForm::LostKeyWeights> weights, double rows,
                             const std::function<Range(std::size_t)>& sums_of) const {
  Range by_totals = one_row(weights, false) * Range{0, rows};
  for (const auto& [quantity, range] : weights) {
    if (quantity.kind == Quantity::kSum) by_totals = by_totals + range * sums_of(quantity.metric);
  }
  return overlap(by_totals, one_row(weights, true) * Range{0, rows});
}

Range LostRowBounds::all_rows(std::span<const LinearForm::LostKeyWeights> lost_weights) const {
  return some_of(lost_weights, lost_rows_, [&](std::size_t metric) { return lost_sums_[metric]; });
}

Range LostRowBounds::rows_within(std::span<const LinearForm::LostKeyWeights> weights,
                                 std::span<const double> totals) const {
  const double rows = totals[kCountLane];
  // An allowance for rounding would lift a bound over a total that the user can see.
  return some_of(weights, rows, [&](std::size_t metric) {
    return sums_within(metric, rows, exactly(totals[sum_lane(metric)]));
  });
}

}  // namespace subsum::detail
