#pragma once

#include <span>
#include <vector>

#include "estimate/bin_error.h"
#include "sketch/keys/key_values.h"
#include "sketch/state/contents.h"

namespace subsum::detail {

/// One bin's part in a form.
struct WeightedBin {
  std::uint32_t bin;
  LaneWeights weights;
};

/// What is left of the balanced share of a form's variance, given what balancing preserved. Each
/// answer is infinite where it does not apply.
class BalancedVariance {
 public:
  /// Borrows both.
  BalancedVariance(const Contents& contents, const KeyValues& keys);

  /// For any form: the part of its error that follows the lanes' grand totals is not there.
  [[nodiscard]] double given_totals(std::span<const WeightedBin> form) const;

  /// For a form that takes whole slices of a balanced feature: a slice's error is its imbalance.
  [[nodiscard]] double given_slices(std::span<const WeightedBin> form,
                                    const KeyDependence& dependence) const;

 private:
  [[nodiscard]] const std::vector<double>* squares_of(Columns columns) const;

  const Contents& contents_;
  const KeyValues& keys_;
  std::vector<std::size_t> lanes_;   // Those that were balanced.
  std::vector<double> covariances_;  // Between their totals, had bins been drawn independently.
};

}  // namespace subsum::detail
