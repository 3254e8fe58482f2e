#pragma once

#include <array>
#include <cmath>
#include <span>
#include <vector>

#include "estimate/error/balanced_variance.h"
#include "estimate/linear_form.h"

namespace subsum::detail {

/// What one draw, which sampled one key in one part of the rows, added to a linear form's value and
/// to its independent variance. A bin that was merged may hold many.
struct DrawEffect {
  double extra = 0;
  double variance = 0;
};

/// All that the error of a linear form needs to know of its bins. Forms with no slice in common can
/// be added up from these, without their bins.
struct ErrorSums {
  /// For each kind of draw: the variance if every bin had been drawn independently, and the
  /// covariance with the total size.
  std::array<double, 2> variances{};
  std::array<double, 2> with_size{};
  BalancedSums balanced;

  /// The typical signed error of one bin.
  double jump = 0;

  /// The sums of the squared shares that each bin, and each draw, has in the variance.
  double squared_bin_shares = 0;
  double squared_draw_shares = 0;

  DrawEffect highest_draw;  ///< Its extra is at least 0.
  DrawEffect lowest_draw;   ///< Its extra is at most 0.

  [[nodiscard]] double independent_variance() const {
    return variances[kPlain] + variances[kBalanced];
  }

  void add(const ErrorSums& other, double factor);
};

/// The sampling error of a linear form's value.
struct SamplingError {
  double variance = 0;

  /// The regression coefficient of the linear form on the total size. That total is fixed, so each
  /// unit of size in a lost key, in the group or not, takes this much from the linear form.
  double size_coefficient = 0;

  /// `variance` as a share of what it would be if slices were not balanced.
  double unexplained = 1;

  /// How many bins, and how many draws, with equal variances would spread the error as evenly.
  double effective_bins = 0;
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

  [[nodiscard]] ErrorSums sums_of(const LinearForm& form, const KeyDependence& dependence) const;

  /// `most` is what is known of the variance in some other way.
  [[nodiscard]] SamplingError error_of(const ErrorSums& sums, double most = HUGE_VAL) const;

 private:
  const Entries& entries_;
  bool fixed_total_;
  BalancedVariance balanced_;
};

}  // namespace subsum::detail
