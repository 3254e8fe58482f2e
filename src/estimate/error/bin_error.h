#pragma once

#include <boost/container/small_vector.hpp>
#include <cmath>
#include <utility>

#include "estimate/entries.h"
#include "estimate/linear_form.h"

namespace subsum::detail {

/// A weighted sum of one bin's lanes: pairs of a lane and its weight, each lane at most once.
using LaneWeights = boost::container::small_vector<std::pair<std::size_t, double>, 3>;

void add_weight(LaneWeights& weights, std::size_t lane, double weight);
void add_term(LaneWeights& weights, const LinearForm::Term& term);

/// A bin's amount of a quantity, in one plane of its lanes.
inline double amount_in(EntryNumbers bin, Quantity quantity, const Plane Lane::*plane) {
  const auto in = [&](std::size_t lane) { return bin.in(lane, plane); };
  if (quantity.kind == Quantity::kRows) return in(kCountLane);
  if (quantity.kind == Quantity::kSum) return in(sum_lane(quantity.metric));
  const double nulls = in(null_lane(quantity.metric));
  if (quantity.kind == Quantity::kNulls) return nulls;
  const double rows = in(kCountLane);
  return rows - nulls;
}

inline double estimate_in(EntryNumbers bin, Quantity quantity) {
  return amount_in(bin, quantity, &Lane::seen) + amount_in(bin, quantity, &Lane::extra);
}

/// About how many equal draws make up what sampling added to a bin: 0, or at least 1.
double draws_in(EntryNumbers bin);

/// The error that one kind of draw gives a weighted sum of one bin's lanes.
///
/// The error in each lane is modelled as a multiple of the error in the count, plus an independent
/// part. That is exact for a bin that was scaled as a whole, and for any pair of lanes that
/// includes the count. It needs two numbers for each lane instead of a covariance matrix.
struct BinError {
  BinError(EntryNumbers bin, DrawKind kind, const LaneWeights& weights);

  [[nodiscard]] double variance() const { return with_count * with_count + own; }

  double with_count = 0;  ///< The signed standard deviation of the part that follows the count.
  double own = 0;         ///< The variance of the independent part.
};

inline BinError::BinError(EntryNumbers bin, DrawKind kind, const LaneWeights& weights) {
  const double count_deviation = std::sqrt(bin.variances(kCountLane, kind).variance[bin.at]);
  if (count_deviation == 0) return;
  for (const auto& [lane, weight] : weights) {
    const Variances& variances = bin.variances(lane, kind);
    const double part =
        lane == kCountLane ? count_deviation : variances.covariance[bin.at] / count_deviation;
    with_count += weight * part;
    own += weight * weight * std::max(0.0, variances.variance[bin.at] - part * part);
  }
}

}  // namespace subsum::detail
