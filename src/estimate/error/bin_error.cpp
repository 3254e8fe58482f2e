#include "estimate/error/bin_error.h"

#include <algorithm>

namespace subsum::detail {

void add_weight(LaneWeights& weights, std::size_t lane, double weight) {
  const auto same = std::ranges::find(weights, lane, &LaneWeights::value_type::first);
  if (same == weights.end()) {
    weights.emplace_back(lane, weight);
  } else {
    same->second += weight;
  }
}

void add_term(LaneWeights& weights, const LinearForm::Term& term) {
  const auto [kind, metric] = term.quantity;
  if (kind == Quantity::kRows || kind == Quantity::kValues)
    add_weight(weights, kCountLane, term.weight);
  if (kind == Quantity::kSum) add_weight(weights, sum_lane(metric), term.weight);
  if (kind == Quantity::kNulls) add_weight(weights, null_lane(metric), term.weight);
  if (kind == Quantity::kValues) add_weight(weights, null_lane(metric), -term.weight);
}

double draws_in(EntryNumbers bin) {
  const double variance = bin.lanes[kCountLane].variance(bin.at);
  const double extra = bin.in(kCountLane, &Lane::extra);
  return variance > 0 ? std::max(1.0, extra * extra / variance) : 0;
}

}  // namespace subsum::detail
