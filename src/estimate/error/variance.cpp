#include "estimate/error/variance.h"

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

void note_draw(ErrorSums& sums, DrawEffect draw) {
  if (draw.extra > sums.highest_draw.extra) sums.highest_draw = draw;
  if (draw.extra < sums.lowest_draw.extra) sums.lowest_draw = draw;
}

void add_shares_and_draws(ErrorSums& sums, const Entries& entries,
                          std::span<const WeightedBin> form) {
  if (sums.independent_variance() == 0) return;
  for (const auto& [bin, weights] : form) {
    const BinError plain(entries[bin], kPlain, weights);
    const BinError balanced(entries[bin], kBalanced, weights);
    const double variance = plain.variance() + balanced.variance();
    const double share = variance / sums.independent_variance();
    sums.squared_bin_shares += share * share;
    sums.jump += share * std::copysign(std::sqrt(variance), plain.with_count + balanced.with_count);

    const double draws = draws_in(entries[bin]);
    if (draws == 0) continue;
    sums.squared_draw_shares += share * share / draws;
    DrawEffect draw{0, variance / draws};
    for (const auto& [lane, weight] : weights)
      draw.extra += weight * entries[bin].in(lane, &Lane::extra) / draws;
    note_draw(sums, draw);
  }
}

}  // namespace

void ErrorSums::add(const ErrorSums& other, double factor) {
  const auto squared = [&](double variance) { return factor * (factor * variance); };
  const double ours = independent_variance();
  const double theirs = squared(other.independent_variance());
  for (const DrawKind kind : {kPlain, kBalanced}) {
    variances[kind] += squared(other.variances[kind]);
    with_size[kind] += factor * other.with_size[kind];
  }
  balanced.add(other.balanced, factor);
  if (theirs == 0) return;
  const double our_share = ours / (ours + theirs);
  const double their_share = theirs / (ours + theirs);
  jump = our_share * jump + their_share * factor * other.jump;
  for (const auto shares : {&ErrorSums::squared_bin_shares, &ErrorSums::squared_draw_shares})
    this->*shares =
        our_share * our_share * this->*shares + their_share * their_share * other.*shares;
  for (const DrawEffect& draw : {other.highest_draw, other.lowest_draw})
    note_draw(*this, {factor * draw.extra, squared(draw.variance)});
}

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

ErrorSums VarianceModel::sums_of(const LinearForm& form, const KeyDependence& dependence) const {
  const std::vector<WeightedBin> parts = by_bin(form);
  ErrorSums sums;
  const LaneWeights size{{entries_.bins().lanes.size() - 1, 1}};
  for (const DrawKind kind : {kPlain, kBalanced}) {
    for (const auto& [bin, weights] : parts) {
      const BinError error(entries_[bin], kind, weights);
      sums.variances[kind] += error.variance();
      if (entries_.is_bin(bin))
        sums.with_size[kind] += error.with_count * BinError(entries_[bin], kind, size).with_count;
    }
  }
  sums.balanced = balanced_.sums_of(parts, dependence,
                                    form.limits ? form.limits->shares : std::vector<double>());
  add_shares_and_draws(sums, entries_, parts);
  return sums;
}

SamplingError VarianceModel::error_of(const ErrorSums& sums, double most) const {
  SamplingError error;
  std::array<double, 2> variances = sums.variances;
  const std::array<double, 2>& of_size = entries_.bins().size_variances;
  for (const DrawKind kind : {kPlain, kBalanced}) {
    if (of_size[kind] == 0 || (kind == kPlain && !fixed_total_)) continue;
    const double with_size = sums.with_size[kind];
    error.size_coefficient += with_size / (of_size[kPlain] + of_size[kBalanced]);
    // Draws keep the total size fixed, so remove the part of the error that is correlated with it.
    variances[kind] = std::max(0.0, variances[kind] - with_size / of_size[kind] * with_size);
  }
  variances[kBalanced] = std::min(variances[kBalanced],
                                  balanced_.given_totals(sums.balanced, sums.variances[kBalanced]));
  const double without_slices = variances[kPlain] + variances[kBalanced];
  error.variance = std::min({most, without_slices, variances[kPlain] + sums.balanced.given_slices});
  if (error.variance > 0) error.unexplained = error.variance / without_slices;
  if (sums.independent_variance() == 0) return error;
  error.effective_bins = 1 / sums.squared_bin_shares;
  error.effective_draws = 1 / sums.squared_draw_shares;
  return error;
}

}  // namespace subsum::detail
