#pragma once

#include <utility>
#include <vector>

#include "estimate/linear_form.h"
#include "sketch/state/bins.h"

namespace subsum::detail {

/// A weighted sum of one bin's lanes: pairs of a lane and its weight, each lane at most once.
using LaneWeights = std::vector<std::pair<std::size_t, double>>;

void add_term(LaneWeights& weights, const LinearForm::Term& term);

/// The error of such a sum, in one share.
///
/// A bin's error in each lane is modelled as a multiple of its error in the count, plus a part of
/// its own. That is exact for a bin that was scaled as a whole and for any pair of lanes that
/// includes the count, and it needs two numbers a lane where a full covariance needs a matrix.
struct BinError {
  BinError(const Bins& bins, std::size_t bin, DrawKind kind, const LaneWeights& weights);

  [[nodiscard]] double variance() const { return with_count * with_count + own; }

  double with_count = 0;  ///< A signed standard deviation.
  double own = 0;         ///< A variance.
};

}  // namespace subsum::detail
