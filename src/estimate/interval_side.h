#pragma once

namespace subsum::detail {

/// Tuned with the coverage experiments: the number of bins at which the allowance for a lost key
/// has faded halfway.
constexpr double kBinsThatShowVariance = 12;

/// How far, in one direction, the truth may lie from an estimate.
struct IntervalSide {
  double variance = 0;

  /// The typical size of the jumps that make up the error, which sets its skew. It is positive if
  /// the long tail is on this side, negative if on the other, and 0 if the error is symmetric.
  double jump = 0;

  /// How far one lost key would move the estimate in this direction.
  double lost_key = 0;

  /// The same for the largest key that there may be. The distance is at least the Poisson bound for
  /// such keys when none has been seen.
  double unseen_key = 0;

  /// The distance that the truth exceeds with the given probability.
  ///
  /// It is the quantile of a gamma distribution with the variance and skew of the error plus the
  /// lost key. For a count of equal bins that is the exact Poisson bound, as in Fay and Feuer's
  /// intervals, and for many bins it is the normal one.
  [[nodiscard]] double distance(double probability) const;
};

/// Throws UsageError unless the confidence is at least 0.5 and below 1.
void check_confidence(double confidence);

}  // namespace subsum::detail
