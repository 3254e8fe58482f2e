#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>

#include "estimate/estimator.h"

namespace subsum::detail {

/// One side of an equi-join: its rows by their values in the join columns.
struct JoinSide {
  struct Matches {
    double estimate = 0;
    double variance = 0;
    double seen = 0;
    double bins = 0;
  };

  /// Borrows the estimator. Throws Error if its counts are biased.
  explicit JoinSide(const Estimator& sketch);

  /// Adds ascending bins whose join columns have these values.
  void add(const std::vector<std::string>& key, std::span<const std::uint32_t> bins,
           const KeyDependence& dependence);

  const Estimator& estimator;
  std::map<std::vector<std::string>, Matches> values;
};

/// Throws Error if the two sketches have random draws in common.
void check_independent(const Estimator& left, const Estimator& right);

Estimate estimate_join_size(const JoinSide& left, const JoinSide& right, double confidence);

}  // namespace subsum::detail
