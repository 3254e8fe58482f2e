#pragma once

#include <array>
#include <span>
#include <vector>

#include "estimate/balanced_variance.h"
#include "estimate/linear_form.h"
#include "sketch/state/contents.h"

namespace subsum::detail {

/// The sampling error of a linear form's value.
struct SamplingError {
  double variance = 0;

  /// What the variance would be if every bin had been drawn independently.
  double independent_variance = 0;

  /// The regression coefficient of the linear form on the total size. That total is fixed, so each
  /// unit of size in a lost key, in the group or not, takes this much from the linear form.
  double size_coefficient = 0;

  /// `variance` as a share of what it would be if slices were not balanced.
  double unexplained = 1;

  /// The typical signed error of one bin, and the effective number of bins: how many with equal
  /// variances would spread the error as evenly.
  double jump = 0;
  double effective_bins = 0;

  /// What one draw, which sampled one key in one part of the rows, added to the value and to its
  /// independent variance. A bin that was merged may hold many.
  struct Draw {
    double extra = 0;
    double variance = 0;
  };

  Draw highest_draw;  ///< Its extra is at least 0.
  Draw lowest_draw;   ///< Its extra is at most 0.
  double effective_draws = 0;
};

/// Adds up the bins' variances for a linear form.
class VarianceModel {
 public:
  /// Borrows both. The first `bins` entries are bins.
  VarianceModel(const Contents& contents, const KeyValues& keys, std::size_t bins);

  [[nodiscard]] SamplingError error_of(const LinearForm& form,
                                       const KeyDependence& dependence) const;

 private:
  void measure_sizes(std::span<const double> scales, std::size_t bins, DrawKind kind);

  const Bins& bins_;
  bool fixed_total_;
  std::optional<BalancedVariance> balanced_;

  // Indexed by DrawKind: the standard deviation of each bin's size, and the sum of their variances.
  std::array<std::vector<double>, 2> size_deviations_;
  std::array<double, 2> size_variances_{};
};

}  // namespace subsum::detail
