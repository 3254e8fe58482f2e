#include "estimate/variance.h"

#include <algorithm>
#include <cmath>

namespace subsum::detail {
namespace {

std::vector<WeightedBin> by_bin(const Form& form) {
  std::vector<WeightedBin> bins;
  for (const Form::Term& term : form.terms) {
    if (bins.empty() || bins.back().bin != term.bin) bins.push_back({term.bin, {}});
    add_term(bins.back().weights, term);
  }
  return bins;
}

void add_shape(Spread& spread, const Bins& bins, std::span<const WeightedBin> form) {
  if (spread.independent_variance == 0) return;
  double squared_shares = 0;
  for (const auto& [bin, weights] : form) {
    const BinError plain(bins, bin, kPlain, weights);
    const BinError balanced(bins, bin, kBalanced, weights);
    const double variance = plain.variance() + balanced.variance();
    const double share = variance / spread.independent_variance;
    squared_shares += share * share;
    spread.jump += share * std::copysign(std::sqrt(variance), plain.shared + balanced.shared);
  }
  spread.bins = 1 / squared_shares;
}

}  // namespace

VarianceModel::VarianceModel(const Contents& contents, const KeyValues& keys)
    : bins_(contents.bins), fixed_total_(contents.fixed_total), balanced_(contents, keys) {
  if (contents.exact()) return;
  const std::vector<double> scales = contents.size_scales();
  LaneWeights weights;
  for (std::size_t bin = 0; bin < bins_.size(); ++bin) {
    weights.assign(1, {kCountLane, 1});
    for (std::size_t metric = 0; metric < scales.size(); ++metric) {
      const double sum = bins_.lanes[sum_lane(metric)].estimate(bin);
      if (sum != 0) weights.emplace_back(sum_lane(metric), std::copysign(scales[metric], sum));
    }
    for (const Share share : {kPlain, kBalanced}) {
      const BinError error(bins_, bin, share, weights);
      size_deviations_[share].push_back(error.shared);
      size_variances_[share] += error.variance();
    }
  }
}

Spread VarianceModel::spread(const Form& form, const Scope& scope) const {
  const std::vector<WeightedBin> parts = by_bin(form);
  Spread spread;
  std::array<double, 2> variances{};
  for (const Share share : {kPlain, kBalanced}) {
    if (size_variances_[share] == 0) continue;
    double variance = 0;
    double with_size = 0;
    for (const auto& [bin, weights] : parts) {
      const BinError error(bins_, bin, share, weights);
      variance += error.variance();
      with_size += error.shared * size_deviations_[share][bin];
    }
    spread.independent_variance += variance;
    if (share == kPlain && !fixed_total_) with_size = 0;
    spread.slope += with_size / (size_variances_[kPlain] + size_variances_[kBalanced]);
    // Where no draw changes the total size, the part of the error that follows it is not there.
    variances[share] = std::max(0.0, variance - with_size / size_variances_[share] * with_size);
  }
  variances[kBalanced] = std::min(variances[kBalanced], balanced_.given_totals(parts));
  const double without_cells = variances[kPlain] + variances[kBalanced];
  spread.variance =
      std::min(without_cells, variances[kPlain] + balanced_.given_cells(parts, scope));
  if (spread.variance > 0) spread.unexplained = spread.variance / without_cells;
  add_shape(spread, bins_, parts);
  return spread;
}

}  // namespace subsum::detail
