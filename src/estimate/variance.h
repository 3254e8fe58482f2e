#pragma once

#include <array>
#include <span>
#include <vector>

#include "estimate/balanced_variance.h"
#include "estimate/linear_form.h"
#include "sketch/state/contents.h"

namespace subsum::detail {

/// The sampling error of a form's value.
struct SamplingError {
  double variance = 0;

  /// What the variance would be if every bin had been drawn independently.
  double independent_variance = 0;

  /// How much the form holds of each unit of size that is sampled. The total size is fixed, so
  /// an unseen key anywhere takes that much from the form.
  double size_coefficient = 0;

  /// `variance` as a share of what it would be if slices were not balanced.
  double unexplained = 1;

  /// The typical signed error of one bin, and the number of equal bins that the error is worth.
  double jump = 0;
  double bins = 0;
};

/// Adds up the bins' variances for a form.
class VarianceModel {
 public:
  /// Borrows both.
  VarianceModel(const Contents& contents, const KeyValues& keys);

  [[nodiscard]] SamplingError error_of(const LinearForm& form,
                                       const KeyDependence& dependence) const;

 private:
  const Bins& bins_;
  bool fixed_total_;
  BalancedVariance balanced_;

  // For each share: the standard deviation of each bin's size, and the sum of their squares.
  std::array<std::vector<double>, 2> size_deviations_;
  std::array<double, 2> size_variances_{};
};

}  // namespace subsum::detail
