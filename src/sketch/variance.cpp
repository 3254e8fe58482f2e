#include "sketch/variance.h"

#include <algorithm>
#include <cmath>

namespace subsum::detail {
namespace {

// A bin's error in each lane is modelled as a multiple of its error in the count, plus a part of
// its own. That is exact for a bin that was scaled as a whole and for any pair of lanes that
// includes the count, and it needs two numbers a lane where a full covariance needs a matrix.
struct BinError {
  double shared = 0;  // A signed standard deviation.
  double own = 0;     // A variance.
};

using LaneWeights = std::vector<std::pair<std::size_t, double>>;

void add_weight(LaneWeights& weights, std::size_t lane, double weight) {
  const auto same = std::ranges::find(weights, lane, &LaneWeights::value_type::first);
  if (same == weights.end()) {
    weights.emplace_back(lane, weight);
  } else {
    same->second += weight;
  }
}

void add_term(LaneWeights& weights, const Form::Term& term) {
  const auto [kind, metric] = term.quantity;
  if (kind == Quantity::kRows || kind == Quantity::kValues) {
    add_weight(weights, kCountLane, term.weight);
  }
  if (kind == Quantity::kSum) add_weight(weights, sum_lane(metric), term.weight);
  if (kind == Quantity::kNulls) add_weight(weights, null_lane(metric), term.weight);
  if (kind == Quantity::kValues) add_weight(weights, null_lane(metric), -term.weight);
}

BinError bin_error(const Bins& bins, std::size_t bin, Share share, const LaneWeights& weights) {
  BinError error;
  const double count_deviation = std::sqrt(bins.lanes[kCountLane].noise[share].variance[bin]);
  if (count_deviation == 0) return error;
  for (const auto& [lane, weight] : weights) {
    const Noise& noise = bins.lanes[lane].noise[share];
    const double shared =
        lane == kCountLane ? count_deviation : noise.covariance[bin] / count_deviation;
    error.shared += weight * shared;
    error.own += weight * weight * std::max(0.0, noise.variance[bin] - shared * shared);
  }
  return error;
}

}  // namespace

VarianceModel::VarianceModel(const Contents& contents) : contents_(contents) {
  if (contents.exact()) return;
  const Bins& bins = contents.bins;
  const std::vector<double> scales = contents.size_scales();
  LaneWeights weights;
  for (std::size_t bin = 0; bin < bins.size(); ++bin) {
    weights.assign(1, {kCountLane, 1});
    for (std::size_t metric = 0; metric < scales.size(); ++metric) {
      const double sum = bins.lanes[sum_lane(metric)].estimate(bin);
      if (sum != 0) weights.emplace_back(sum_lane(metric), std::copysign(scales[metric], sum));
    }
    for (const Share share : {kPlain, kBalanced}) {
      const BinError error = bin_error(bins, bin, share, weights);
      size_deviations_[share].push_back(error.shared);
      size_variances_[share] += error.shared * error.shared + error.own;
    }
  }
}

Spread VarianceModel::spread(const Form& form) const {
  std::array<double, 2> variances{};
  std::array<double, 2> covariances_with_size{};
  LaneWeights weights;
  for (auto term = form.terms.begin(); term != form.terms.end();) {
    const std::uint32_t bin = term->bin;
    weights.clear();
    for (; term != form.terms.end() && term->bin == bin; ++term) add_term(weights, *term);
    for (const Share share : {kPlain, kBalanced}) {
      const BinError error = bin_error(contents_.bins, bin, share, weights);
      variances[share] += error.shared * error.shared + error.own;
      covariances_with_size[share] += error.shared * size_deviations_[share][bin];
    }
  }

  // No draw changes the total size, so the part of the error that follows it is not there.
  Spread spread;
  for (const Share share : {kPlain, kBalanced}) {
    if (size_variances_[share] == 0) continue;
    const double slope = covariances_with_size[share] / size_variances_[share];
    spread.independent_variance += variances[share];
    spread.variance += std::max(0.0, variances[share] - slope * covariances_with_size[share]);
    spread.slope += covariances_with_size[share];
  }
  if (spread.slope != 0) spread.slope /= size_variances_[kPlain] + size_variances_[kBalanced];
  return spread;
}

}  // namespace subsum::detail
