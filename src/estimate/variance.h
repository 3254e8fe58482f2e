#pragma once

#include <array>
#include <span>
#include <vector>

#include "estimate/balanced_variance.h"
#include "estimate/linear_form.h"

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

/// Gives the bins their lane of sizes. Each part of a union has its own scales, since those made
/// the total size that its draws kept fixed.
void add_size_lane(CodedContents& contents);

/// Adds up the bins' variances for a linear form.
class VarianceModel {
 public:
  /// Borrows both.
  VarianceModel(const Outline& outline, const Entries& entries)
      : entries_(entries), fixed_total_(outline.fixed_total), balanced_(outline, entries) {}

  [[nodiscard]] SamplingError error_of(const LinearForm& form,
                                       const KeyDependence& dependence) const;

 private:
  const Entries& entries_;
  bool fixed_total_;
  BalancedVariance balanced_;
};

}  // namespace subsum::detail
