#include "estimate/variance.h"

#include <algorithm>
#include <cmath>

#include "base/system/tasks.h"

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

void add_jump_and_bins(SamplingError& error, const Bins& bins, std::span<const WeightedBin> form) {
  if (error.independent_variance == 0) return;
  double squared_shares = 0;
  double squared_draw_shares = 0;
  for (const auto& [bin, weights] : form) {
    const BinError plain(bins, bin, kPlain, weights);
    const BinError balanced(bins, bin, kBalanced, weights);
    const double variance = plain.variance() + balanced.variance();
    const double share = variance / error.independent_variance;
    squared_shares += share * share;
    error.jump +=
        share * std::copysign(std::sqrt(variance), plain.with_count + balanced.with_count);

    const double draws = draws_in(bins, bin);
    if (draws == 0) continue;
    squared_draw_shares += share * share / draws;
    SamplingError::Draw draw{0, variance / draws};
    for (const auto& [lane, weight] : weights)
      draw.extra += weight * bins.lanes[lane].extra[bin] / draws;
    if (draw.extra > error.highest_draw.extra) error.highest_draw = draw;
    if (draw.extra < error.lowest_draw.extra) error.lowest_draw = draw;
  }
  error.effective_bins = 1 / squared_shares;
  error.effective_draws = 1 / squared_draw_shares;
}

}  // namespace

VarianceModel::VarianceModel(const Contents& contents, const KeyValues& keys, std::size_t bins)
    : bins_(contents.bins), fixed_total_(contents.fixed_total) {
  const auto measure = [&](DrawKind kind) {
    if (!contents.exact() && !bins_.lanes[kCountLane].variances[kind].variance.empty())
      measure_sizes(contents.size_scales(), bins, kind);
  };
  run_tasks(bins, {[&] { balanced_.emplace(contents, keys); }, [&] { measure(kBalanced); },
                   [&] { measure(kPlain); }});
}

void VarianceModel::measure_sizes(std::span<const double> scales, std::size_t bins, DrawKind kind) {
  LaneWeights weights{{kCountLane, 1}};
  for (std::size_t metric = 0; metric < scales.size(); ++metric)
    weights.emplace_back(sum_lane(metric), 0);
  std::vector<double> deviations(bins);
  double variance = 0;
  for (std::size_t bin = 0; bin < bins; ++bin) {
    for (std::size_t metric = 0; metric < scales.size(); ++metric) {
      const double sum = bins_.lanes[sum_lane(metric)].estimate(bin);
      weights[1 + metric].second = sum == 0 ? 0 : std::copysign(scales[metric], sum);
    }
    const BinError bin_error(bins_, bin, kind, weights);
    deviations[bin] = bin_error.with_count;
    variance += bin_error.variance();
  }
  size_deviations_[kind] = std::move(deviations);
  size_variances_[kind] = variance;
}

SamplingError VarianceModel::error_of(const LinearForm& form,
                                      const KeyDependence& dependence) const {
  const std::vector<WeightedBin> parts = by_bin(form);
  SamplingError error;
  std::array<double, 2> variances{};
  for (const DrawKind kind : {kPlain, kBalanced}) {
    const std::vector<double>& size_deviations = size_deviations_[kind];
    double variance = 0;
    double with_size = 0;
    for (const auto& [bin, weights] : parts) {
      const BinError bin_error(bins_, bin, kind, weights);
      variance += bin_error.variance();
      if (bin < size_deviations.size()) with_size += bin_error.with_count * size_deviations[bin];
    }
    variances[kind] = variance;
    error.independent_variance += variance;
    if (size_variances_[kind] == 0) continue;
    if (kind == kPlain && !fixed_total_) with_size = 0;
    error.size_coefficient += with_size / (size_variances_[kPlain] + size_variances_[kBalanced]);
    // If draws keep the total size fixed, remove the part of the error that is correlated with it.
    variances[kind] = std::max(0.0, variance - with_size / size_variances_[kind] * with_size);
  }
  variances[kBalanced] = std::min(variances[kBalanced], balanced_->given_totals(parts));
  const double without_slices = variances[kPlain] + variances[kBalanced];
  error.variance =
      std::min(without_slices, variances[kPlain] + balanced_->given_slices(parts, dependence));
  if (error.variance > 0) error.unexplained = error.variance / without_slices;
  add_jump_and_bins(error, bins_, parts);
  return error;
}

}  // namespace subsum::detail
