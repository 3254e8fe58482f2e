#pragma once

namespace subsum::detail {

/// How far, in one direction, the truth may lie from an estimate.
struct IntervalSide {
  double variance = 0;

  /// The size of the jumps that make up the error: positive if the truth can be far on this side
  /// (more keys than were seen), negative if on the other, 0 if the error is symmetric.
  double jump = 0;

  /// How far one more key, which the sample missed, would move the estimate in this direction.
  double lost_key = 0;

  /// The distance that the truth exceeds with the given probability.
  ///
  /// It is the quantile of a gamma distribution with the variance and skew of the error plus the
  /// lost key. For a count of equal bins that is the exact Poisson bound, as in Fay and Feuer's
  /// intervals, and for many bins it is the normal one.
  [[nodiscard]] double distance(double probability) const;
};

/// Throws UsageError unless the level is usable.
void check_confidence(double confidence);

}  // namespace subsum::detail
