#include "estimate/error/balanced_variance.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace subsum::detail {
namespace {

// The squared imbalance of a weighted sum of lanes. Their correlation is not stored, so standard
// deviations are added. But a slice with too many rows has too much of every lane, so lanes that
// pull against each other, as in an average, are at worst independent. `pulls` has the sign of each
// lane's pull, or is empty.
double imbalance_of(const LaneWeights& weights, const std::vector<double>& squares,
                    const LaneWeights& pulls = {}) {
  std::array<double, 2> deviations{};
  for (const auto& [lane, weight] : weights) {
    const auto pull = std::ranges::find(pulls, lane, &LaneWeights::value_type::first);
    const std::size_t side = pull != pulls.end() && pull->second < 0 ? 1 : 0;
    if (weight != 0) deviations[side] += std::abs(weight) * std::sqrt(squares[lane]);
  }
  return deviations[0] * deviations[0] + deviations[1] * deviations[1];
}

}  // namespace

void BalancedSums::add(const BalancedSums& other, double factor) {
  for (std::size_t lane = 0; lane < kMostBalancedLanes; ++lane) {
    weights[lane] += factor * other.weights[lane];
    with_totals[lane] += factor * other.with_totals[lane];
  }
  bins += other.bins;
  given_slices += factor * (factor * other.given_slices);
}

BalancedVariance::BalancedVariance(const Outline& outline, const Entries& entries)
    : outline_(outline), entries_(entries) {
  const std::vector<double>* squares = squares_of(outline.imbalances, no_columns(outline.schema));
  if (squares == nullptr) return;
  for (std::size_t lane = 0; lane < squares->size() && lanes_.size() < kMostBalancedLanes; ++lane) {
    if (std::isnormal((*squares)[lane])) lanes_.push_back(lane);
  }
  std::erase_if(lanes_, [&](std::size_t lane) {
    return entries.bins().lanes[lane].variances[kBalanced].variance.empty();
  });
  const std::size_t count = lanes_.size();
  covariances_.resize(count * count);
  std::vector<double> with_count(count);
  LaneWeights one_lane(1);
  for (std::uint32_t bin = 0; bin < entries.bins().size(); ++bin) {
    for (std::size_t row = 0; row < count; ++row) {
      one_lane[0] = {lanes_[row], 1};
      const BinError error(entries[bin], kBalanced, one_lane);
      with_count[row] = error.with_count;
      covariances_[row * count + row] += error.variance();
      for (std::size_t column = 0; column < row; ++column)
        covariances_[row * count + column] += 2 * with_count[row] * with_count[column];
    }
  }
}

BalancedSums BalancedVariance::sums_of(std::span<const WeightedBin> form,
                                       const KeyDependence& dependence,
                                       std::span<const double> shares) const {
  BalancedSums sums{.bins = form.size(), .given_slices = HUGE_VAL};
  if (const ColumnSet& read = dependence.columns; read.size() == 1 || read.size() == 2) {
    const FeatureColumns columns{read.front(), read.back()};
    if (const std::vector<double> squares = imbalances(columns, shares); !squares.empty())
      sums.given_slices = given_slices(form, columns, squares);
  }
  for (const auto& [bin, weights] : form) {
    for (const auto& [lane, weight] : weights) {
      const auto same = std::ranges::find(lanes_, lane);
      if (same != lanes_.end())
        sums.weights[static_cast<std::size_t>(same - lanes_.begin())] += weight;
    }
    const EntryNumbers numbers = entries_[bin];
    const double count_variance = numbers.variances(kCountLane, kBalanced).variance[numbers.at];
    if (count_variance == 0) continue;
    const double per_count =
        BinError(numbers, kBalanced, weights).with_count / std::sqrt(count_variance);
    for (std::size_t at = 0; at < lanes_.size(); ++at) {
      sums.with_totals[at] +=
          per_count * (lanes_[at] == kCountLane
                           ? count_variance
                           : numbers.variances(lanes_[at], kBalanced).covariance[numbers.at]);
    }
  }
  return sums;
}

double BalancedVariance::given_totals(const BalancedSums& sums, double variance) const {
  if (lanes_.empty() || sums.bins == 0) return HUGE_VAL;
  // Regress the linear form's error on a weighted sum of the grand totals. Any weights are valid,
  // and the linear form's own mean weights explain the most.
  LaneWeights mix;
  double covariance = 0;
  for (std::size_t at = 0; at < lanes_.size(); ++at) {
    mix.emplace_back(lanes_[at], sums.weights[at] / static_cast<double>(sums.bins));
    covariance += mix.back().second * sums.with_totals[at];
  }
  double mix_variance = 0;
  for (std::size_t row = 0; row < mix.size(); ++row) {
    for (std::size_t column = 0; column <= row; ++column) {
      mix_variance +=
          mix[row].second * mix[column].second * covariances_[row * mix.size() + column];
    }
  }
  if (!(mix_variance > 0)) return HUGE_VAL;
  const double coefficient = covariance / mix_variance;
  return std::max(0.0, variance - coefficient * covariance) +
         coefficient * coefficient *
             imbalance_of(mix, *squares_of(outline_.imbalances, no_columns(outline_.schema)));
}

// Empty if the feature was not balanced.
std::vector<double> BalancedVariance::imbalances(FeatureColumns columns,
                                                 std::span<const double> shares) const {
  const std::vector<double>* const found = squares_of(outline_.imbalances, columns);
  if (found == nullptr) return {};
  std::vector<double> squares = *found;
  for (std::size_t lane = 0; lane < shares.size(); ++lane) {
    if (std::isfinite(squares[lane]) && shares[lane] > 0) squares[lane] *= shares[lane];
  }
  return squares;
}

double BalancedVariance::given_slices(std::span<const WeightedBin> form, FeatureColumns columns,
                                      const std::vector<double>& squares) const {
  struct Slice {
    double variance = 0;  // Had its bins been drawn independently.
    double largest = 0;   // The largest variance of one of its bins.
    LaneWeights pulls;    // Each weighted lane's covariance with the count.
    const LaneWeights* weights = nullptr;
  };
  std::array<std::vector<std::uint32_t>, 2> ids;
  const std::array keys{&entries_.column(columns.first), &entries_.column(columns.second)};
  for (const std::size_t side : {0U, 1U}) {
    for (const WeightedBin& part : form) ids[side].push_back(keys[side]->ids[part.bin]);
  }
  const Numbering numbers =
      number_pairs(ids[0], keys[0]->values.size(), ids[1], keys[1]->values.size());
  std::vector<Slice> slices(numbers.firsts.size());
  for (const WeightedBin& part : form) {
    const double variance = BinError(entries_[part.bin], kBalanced, part.weights).variance();
    if (variance == 0) continue;
    Slice& slice = slices[numbers.ids[static_cast<std::size_t>(&part - form.data())]];
    slice.variance += variance;
    slice.largest = std::max(slice.largest, variance);
    slice.weights = &part.weights;
    for (const auto& [lane, weight] : part.weights) {
      const Variances& own = entries_[part.bin].variances(lane, kBalanced);
      add_weight(slice.pulls, lane,
                 weight * (lane == kCountLane ? own.variance : own.covariance)[part.bin]);
    }
  }
  // A heuristic. A slice with one bin may stand for many tiny slices that kept none, which
  // balancing did not help. So it keeps its whole variance, and that allowance fades as the slice
  // gains bins.
  double sum = 0;
  for (const Slice& slice : slices) {
    if (slice.variance == 0) continue;
    sum += std::min(slice.variance, imbalance_of(*slice.weights, squares, slice.pulls) +
                                        2 * slice.largest * (slice.largest / slice.variance));
  }
  return sum;
}

}  // namespace subsum::detail
