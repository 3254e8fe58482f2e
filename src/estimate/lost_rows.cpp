#include "estimate/lost_rows.h"

#include <map>

namespace subsum::detail {
namespace {

// A relative allowance for rounding error, because the bins' sums are not compensated.
constexpr double kRounding = 1e-12;

double total_seen(const Bins& bins, std::size_t lane) {
  Sum seen;
  for (std::size_t bin = 0; bin < bins.size(); ++bin) seen.add(bins.lanes[lane].seen[bin]);
  return seen.value();
}

}  // namespace

LostRowBounds::LostRowBounds(const Contents& contents)
    : contents_(contents), lost_rows_(contents.count() - total_seen(contents.bins, kCountLane)) {
  if (contents.schema.decay) lost_rows_ = std::max(0.0, lost_rows_) + kRounding * contents.count();
  for (std::size_t metric = 0; metric < contents.totals.size(); ++metric) {
    const Totals& totals = contents.totals[metric];
    const Range values = values_of(metric);
    Range lost = values * Range{0, lost_rows_};
    if (values.low >= 0 || values.high <= 0) {
      const double rounding = kRounding * totals.magnitude;
      const double rest = totals.sum.value() - total_seen(contents.bins, sum_lane(metric));
      lost = overlap(lost, hull({}, {rest - rounding, rest + rounding}));
    }
    lost_sums_.push_back(lost);
  }
}

Range LostRowBounds::values_of(std::size_t metric) const {
  const Totals& totals = contents_.totals[metric];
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
    const Totals& totals = contents_.totals[metric];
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

Range LostRowBounds::all_rows(std::span<const LinearForm::LostKeyWeights> lost_weights) const {
  const Range rows{0, lost_rows_};
  Range by_totals = one_row(lost_weights, false) * rows;
  for (const auto& [quantity, weights] : lost_weights) {
    if (quantity.kind == Quantity::kSum)
      by_totals = by_totals + weights * lost_sums_[quantity.metric];
  }
  return overlap(by_totals, one_row(lost_weights, true) * rows);
}

}  // namespace subsum::detail
