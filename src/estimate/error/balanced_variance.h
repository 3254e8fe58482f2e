#pragma once

#include <array>
#include <span>
#include <vector>

#include "estimate/error/bin_error.h"

namespace subsum::detail {

/// One bin's terms in a linear form.
struct WeightedBin {
  std::uint32_t bin;
  LaneWeights weights;
};

/// The sums over a linear form's bins that `BalancedVariance` reads.
struct BalancedSums {
  /// For each balanced lane: the bins' weights, and the covariance of their error with its total.
  std::array<double, kMostBalancedLanes> weights{};
  std::array<double, kMostBalancedLanes> with_totals{};
  std::size_t bins = 0;

  /// The variance if the form is made of whole slices of one feature, and else infinity. Each
  /// slice's error is then the imbalance that the reductions measured.
  double given_slices = 0;

  /// Adds `factor` times a form of other slices.
  void add(const BalancedSums& other, double factor);
};

/// Estimates the variance that balanced draws give a linear form, allowing for the totals that they
/// preserved. A method that does not apply returns infinity, so callers can take the minimum.
class BalancedVariance {
 public:
  /// Borrows both.
  BalancedVariance(const Outline& outline, const Entries& entries);

  /// `shares` are those of `GroupLimits`.
  [[nodiscard]] BalancedSums sums_of(std::span<const WeightedBin> form,
                                     const KeyDependence& dependence,
                                     std::span<const double> shares) const;

  /// For any linear form, whose bins would have this `variance` if they were drawn independently.
  /// Removes the part that is correlated with the lanes' grand totals, which are nearly fixed.
  [[nodiscard]] double given_totals(const BalancedSums& sums, double variance) const;

 private:
  [[nodiscard]] std::vector<double> imbalances(FeatureColumns columns,
                                               std::span<const double> shares) const;
  [[nodiscard]] double given_slices(std::span<const WeightedBin> form, FeatureColumns columns,
                                    const std::vector<double>& squares) const;

  const Outline& outline_;
  const Entries& entries_;
  std::vector<std::size_t> lanes_;  // The lanes that were balanced, and are needed.
  // The covariances of those lanes' totals, had bins been drawn independently. Only the lower
  // triangle is filled, and entries off the diagonal are doubled.
  std::vector<double> covariances_;
};

}  // namespace subsum::detail
