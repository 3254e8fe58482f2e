#include "estimate/bin_error.h"

#include <algorithm>
#include <cmath>

namespace subsum::detail {
namespace {

void add_weight(LaneWeights& weights, std::size_t lane, double weight) {
  const auto same = std::ranges::find(weights, lane, &LaneWeights::value_type::first);
  if (same == weights.end()) {
    weights.emplace_back(lane, weight);
  } else {
    same->second += weight;
  }
}

}  // namespace

void add_term(LaneWeights& weights, const Form::Term& term) {
  const auto [kind, metric] = term.quantity;
  if (kind == Quantity::kRows || kind == Quantity::kValues)
    add_weight(weights, kCountLane, term.weight);
  if (kind == Quantity::kSum) add_weight(weights, sum_lane(metric), term.weight);
  if (kind == Quantity::kNulls) add_weight(weights, null_lane(metric), term.weight);
  if (kind == Quantity::kValues) add_weight(weights, null_lane(metric), -term.weight);
}

BinError::BinError(const Bins& bins, std::size_t bin, Share share, const LaneWeights& weights) {
  const double count_deviation = std::sqrt(bins.lanes[kCountLane].noise[share].variance[bin]);
  if (count_deviation == 0) return;
  for (const auto& [lane, weight] : weights) {
    const Noise& noise = bins.lanes[lane].noise[share];
    const double part =
        lane == kCountLane ? count_deviation : noise.covariance[bin] / count_deviation;
    shared += weight * part;
    own += weight * weight * std::max(0.0, noise.variance[bin] - part * part);
  }
}

}  // namespace subsum::detail
