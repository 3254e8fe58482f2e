#pragma once

#include <span>

#include "estimate/estimator.h"
#include "sql/bind/plan.h"

// Where a limit cuts through a time bucket, each of that bucket's rows may lie on either side.
// Stage one reads those entries again for each side, as if all their rows lay there.
namespace subsum::detail::sql {

/// The limits that cut through buckets in one GROUP BY.
struct CutBuckets {
  /// Throws UsageError if they cut those of two columns.
  explicit CutBuckets(const Relation& group);

  ExprPtr first;  ///< A kCut, or a null pointer if there is none.
  ExprPtr test;   ///< True for the entries in those buckets.
  std::vector<std::int64_t>
      offsets;  ///< A time from a bucket's start on each side. The first is 0.
};

/// How far a sum can move if each row is weighed as in any of these forms, and not as in the first.
/// They are over the view's entries, and have not been completed.
Range slack_of(std::span<const LinearForm* const> forms, const Estimator& estimator,
               const View& view, const KeyDependence& dependence,
               const std::shared_ptr<const GroupLimits>& limits, double confidence);

/// How far a function can move from its value at `left` and `right`, when each of those moves
/// within its slack. The function must rise or fall throughout in each, unless one passes 0.
Range slack_through(double (*function)(double, double), double left, Range left_slack, double right,
                    Range right_slack);

}  // namespace subsum::detail::sql
