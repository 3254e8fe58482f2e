#pragma once

#include <span>
#include <vector>

#include "estimate/bin_error.h"

namespace subsum::detail {

/// One bin's terms in a linear form.
struct WeightedBin {
  std::uint32_t bin;
  LaneWeights weights;
};

/// Estimates the variance that balanced draws give a linear form, allowing for the totals that they
/// preserved. A method that does not apply returns infinity, so callers can take the minimum.
class BalancedVariance {
 public:
  /// Borrows both.
  BalancedVariance(const Outline& outline, const Entries& entries);

  /// For any linear form. Removes the part of its error that is correlated with the lanes' grand
  /// totals, since balancing keeps those nearly fixed.
  [[nodiscard]] double given_totals(std::span<const WeightedBin> form) const;

  /// For a linear form made of whole slices of one feature. Each slice's error is then the
  /// imbalance that the reductions measured.
  [[nodiscard]] double given_slices(std::span<const WeightedBin> form,
                                    const KeyDependence& dependence) const;

 private:
  const Outline& outline_;
  const Entries& entries_;
  std::vector<std::size_t> lanes_;  // The lanes that were balanced, and are needed.
  // The covariances of those lanes' totals, had bins been drawn independently. Only the lower
  // triangle is filled, and entries off the diagonal are doubled.
  std::vector<double> covariances_;
};

}  // namespace subsum::detail
