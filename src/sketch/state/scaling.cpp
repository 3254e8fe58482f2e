#include "sketch/state/scaling.h"

#include <cmath>

#include "base/system/tasks.h"

namespace subsum::detail {
namespace {

// A lane's planes that a scaling gives.
struct ScaledLane {
  Plane extra;
  std::array<Variances, 2> variances;
};

ScaledLane scaled_counts(const Scaling& scaling, const ScalingModel& model) {
  ScaledLane counts;
  // From the last bin down, so that each plane is allocated once.
  for (std::size_t bin = scaling.bins.size(); bin-- > 0;) {
    const Scaling::Bin& own = scaling.bins[bin];
    if (own.form == Scaling::kUnscaled) continue;
    const double extra =
        own.form == Scaling::kToThreshold ? model.extra_to_threshold(bin) : own.extra;
    const double variance = own.variance * model.variance_unit(bin, own.form, extra);
    counts.extra.set(bin, extra);
    counts.variances[kPlain].variance.set(bin, variance * own.plain_share);
    counts.variances[kBalanced].variance.set(bin, variance * (1 - own.plain_share));
  }
  return counts;
}

ScaledLane scaled_lane(const Scaling& scaling, const ScalingModel& model, const Lanes& lanes,
                       std::size_t index) {
  const Lane& counts = lanes[kCountLane];
  const Plane& seen = lanes[index].seen;
  ScaledLane lane;
  if (counts.variances[kPlain].variance.empty() && counts.variances[kBalanced].variance.empty() &&
      counts.extra.empty())
    return lane;
  if (seen.empty() && scaling.means.empty()) return lane;
  for (std::size_t bin = scaling.bins.size(); bin-- > 0;) {
    const Scaling::Bin& own = scaling.bins[bin];
    const bool is_uneven = own.form == Scaling::kUnevenly;
    if (own.form == Scaling::kUnscaled || (!is_uneven && seen[bin] == 0)) continue;
    const Scaling::Mean mean =
        is_uneven ? scaling.means[own.first_mean + index - 1] : Scaling::Mean();
    const double seen_mean = model.seen_mean(bin, index);
    const double added_mean = model.added_mean(index, seen_mean, mean.shift);
    const double unit = is_uneven ? model.slope_unit(index, seen_mean, added_mean) : 0;
    lane.extra.set(bin, added_mean * counts.extra[bin]);
    for (const DrawKind kind : {kPlain, kBalanced}) {
      const double variance = counts.variances[kind].variance[bin];
      const double slope = added_mean + mean.slope[kind] * unit;
      lane.variances[kind].covariance.set(bin, slope * variance);
      lane.variances[kind].variance.set(
          bin, (slope * slope + mean.spread[kind] * unit * unit) * variance);
    }
  }
  return lane;
}

}  // namespace

ScalingModel::ScalingModel(const Outline& outline, const Lanes& lanes)
    : lanes_(lanes),
      threshold_(outline.steps[kCountLane]),
      size_scales_(outline.size_scales()),
      limits_(lanes_.size()) {
  for (std::size_t metric = 0; metric < outline.totals.size(); ++metric) {
    const Totals& totals = outline.totals[metric];
    limits_[sum_lane(metric)] = {std::min(totals.min, 0.0), std::max(totals.max, 0.0),
                                 1 / size_scales_[metric]};
  }
}

double ScalingModel::extra_to_threshold(std::size_t bin) const {
  return seen(bin) / seen_size(lanes_, bin, size_scales_) * threshold_ - seen(bin);
}

double ScalingModel::variance_unit(std::size_t bin, Scaling::Form form, double extra) const {
  if (form == Scaling::kToThreshold) return extra * (seen(bin) + extra);
  return extra == 0 ? 1 : extra * extra;
}

double ScalingModel::slope_unit(std::size_t lane, double seen_mean, double added_mean) const {
  const double difference = added_mean - seen_mean;
  double size = std::abs(difference);
  if (added_mean != 0) {
    const double most = std::abs(added_mean);
    size = difference == 0 ? most : std::clamp(size, most * 0x1p-20, most);
  }
  return std::copysign(power_of_two_in(size == 0 ? limits_[lane].typical : size), difference);
}

void apply_scaling(const Scaling& scaling, const Outline& outline, Lanes& lanes) {
  const ScalingModel model(outline, lanes);
  const auto replace = [&](std::size_t index, ScaledLane scaled) {
    lanes[index].extra = std::move(scaled.extra);
    lanes[index].variances = std::move(scaled.variances);
  };
  replace(kCountLane, scaled_counts(scaling, model));
  for_each_task(lanes.size() - 1, scaling.bins.size(), [&](std::size_t other) {
    replace(other + 1, scaled_lane(scaling, model, lanes, other + 1));
  });
}

bool scaling_gives(const Scaling& scaling, const Contents& contents) {
  const Bins& bins = contents.bins;
  const ScalingModel model(contents, bins.lanes);
  for (std::size_t index = 0; index < bins.lanes.size(); ++index) {
    const ScaledLane scaled = index == kCountLane ? scaled_counts(scaling, model)
                                                  : scaled_lane(scaling, model, bins.lanes, index);
    if (scaled.extra != bins.lanes[index].extra || scaled.variances != bins.lanes[index].variances)
      return false;
  }
  return true;
}

}  // namespace subsum::detail
