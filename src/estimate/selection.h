#pragma once

namespace subsum::detail {

/// How a group came to be shown. Sampling favours groups that are overestimated, and so does
/// ranking them, so their intervals must reach further to hold as often. See docs/method.md.
struct Selection {
  /// It would have been missing had none of its keys been sampled.
  bool needed_a_bin = false;

  /// Factors on the chance that each bound misses. For k groups that were picked from G by their
  /// estimates, it is k / G.
  double low_share = 1;
  double high_share = 1;
};

}  // namespace subsum::detail
