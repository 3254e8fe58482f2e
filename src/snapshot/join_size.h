#pragma once

#include <map>
#include <vector>

#include "estimate/estimator.h"
#include "subsum/table.h"

namespace subsum::detail {

/// One side of an equi-join: its rows by their values in the join columns.
struct JoinSide {
  struct Matches {
    double estimate = 0;
    double variance = 0;
    double seen = 0;
    double bins = 0;
    double step = 0;  ///< The most that one lost key could add.
  };

  /// Borrows the estimator. `missing` is the count of a value that has no entry in the view. Throws
  /// Error if the counts are biased.
  JoinSide(const Estimator& sketch, const View& view, const LinearForm& missing);

  /// Adds a count of rows whose join columns have these values.
  void add(const std::vector<Cell>& key, const LinearForm& form, const KeyDependence& dependence);

  const Estimator& estimator;
  double step;  ///< The count's step, among the rows that pass the filter.
  std::map<std::vector<Cell>, Matches> values;
};

/// Throws Error if the two sketches have random draws in common.
void check_independent(const Outline& left, const Outline& right);

Estimate estimate_join_size(const JoinSide& left, const JoinSide& right, double confidence);

}  // namespace subsum::detail
