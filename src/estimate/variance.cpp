#include "estimate/variance.h"

#include <algorithm>
#include <cmath>

namespace subsum::detail {
namespace {

std::vector<WeightedBin> by_bin(const LinearForm& form) {
  std::vector<WeightedBin> bins;
  bins.reserve(form.terms.size());
  for (const LinearForm::Term& term : form.terms) {
    if (bins.empty() || bins.back().bin != term.bin) bins.emplace_back().bin = term.bin;
    add_term(bins.back().weights, term);
  }
  return bins;
}

void add_jump_and_bins(SamplingError& error, const Entries& entries,
                       std::span<const WeightedBin> form) {
  if (error.independent_variance == 0) return;
  double squared_shares = 0;
  double squared_draw_shares = 0;
  for (const auto& [bin, weights] : form) {
    const BinError plain(entries[bin], kPlain, weights);
    const BinError balanced(entries[bin], kBalanced, weights);
    const double variance = plain.variance() + balanced.variance();
    const double share = variance / error.independent_variance;
    squared_shares += share * share;
    error.jump +=
        share * std::copysign(std::sqrt(variance), plain.with_count + balanced.with_count);

    const double draws = draws_in(entries[bin]);
    if (draws == 0) continue;
    squared_draw_shares += share * share / draws;
    SamplingError::Draw draw{0, variance / draws};
    for (const auto& [lane, weight] : weights)
      draw.extra += weight * entries[bin].in(lane, &Lane::extra) / draws;
    if (draw.extra > error.highest_draw.extra) error.highest_draw = draw;
    if (draw.extra < error.lowest_draw.extra) error.lowest_draw = draw;
  }
  error.effective_bins = 1 / squared_shares;
  error.effective_draws = 1 / squared_draw_shares;
}

}  // namespace

void add_size_lane(CodedContents& contents) {
  CodedBins& bins = contents.bins;
  const std::vector<double> scales = contents.size_scales();
  LaneWeights weights{{kCountLane, 1}};
  for (std::size_t metric = 0; metric < scales.size(); ++metric)
    weights.emplace_back(sum_lane(metric), 0);
  Lane sizes;
  for (const DrawKind kind : {kPlain, kBalanced}) {
    const Plane& count_variances = bins.lanes[kCountLane].variances[kind].variance;
    if (count_variances.empty()) continue;
    double* const covariances = sizes.variances[kind].covariance.dense(bins.size());
    for (std::size_t bin = 0; bin < bins.size(); ++bin) {
      if (count_variances[bin] == 0) continue;
      for (std::size_t metric = 0; metric < scales.size(); ++metric) {
        const double sum = bins.lanes[sum_lane(metric)].estimate(bin);
        weights[1 + metric].second = sum == 0 ? 0 : std::copysign(scales[metric], sum);
      }
      const BinError error({bins.lanes.data(), bin}, kind, weights);
      covariances[bin] = error.with_count * std::sqrt(count_variances[bin]);
      bins.size_variances[kind] += error.variance();
    }
  }
  bins.lanes.push_back(std::move(sizes));
}

SamplingError VarianceModel::error_of(const LinearForm& form,
                                      const KeyDependence& dependence) const {
  const std::vector<WeightedBin> parts = by_bin(form);
  SamplingError error;
  std::array<double, 2> variances{};
  const CodedBins& bins = entries_.bins();
  const LaneWeights size{{bins.lanes.size() - 1, 1}};
  for (const DrawKind kind : {kPlain, kBalanced}) {
    double variance = 0;
    double with_size = 0;
    for (const auto& [bin, weights] : parts) {
      const BinError bin_error(entries_[bin], kind, weights);
      variance += bin_error.variance();
      if (entries_.is_bin(bin))
        with_size += bin_error.with_count * BinError(entries_[bin], kind, size).with_count;
    }
    variances[kind] = variance;
    error.independent_variance += variance;
    if (bins.size_variances[kind] == 0) continue;
    if (kind == kPlain && !fixed_total_) with_size = 0;
    error.size_coefficient +=
        with_size / (bins.size_variances[kPlain] + bins.size_variances[kBalanced]);
    // If draws keep the total size fixed, remove the part of the error that is correlated with it.
    variances[kind] = std::max(0.0, variance - with_size / bins.size_variances[kind] * with_size);
  }
  variances[kBalanced] = std::min(variances[kBalanced], balanced_.given_totals(parts));
  const double without_slices = variances[kPlain] + variances[kBalanced];
  error.variance =
      std::min(without_slices, variances[kPlain] + balanced_.given_slices(parts, dependence));
  if (error.variance > 0) error.unexplained = error.variance / without_slices;
  add_jump_and_bins(error, entries_, parts);
  return error;
}

}  // namespace subsum::detail
