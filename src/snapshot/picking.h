#pragma once

#include <span>
#include <vector>

#include "estimate/estimator.h"

namespace subsum::detail {

/// Groups that are shown because their estimates are the highest.
struct Picked {
  std::span<const LinearForm* const> forms;
  const KeyDependence& dependence;
  std::size_t candidates;  ///< The groups that they were picked from, themselves included.
  double runner_up;        ///< The highest estimate among the others.
};

/// For each of them, its `Selection::low_share`. That is 1 for a group so far ahead of the
/// runner-up that luck did not get it picked.
std::vector<double> low_shares(const Estimator& estimator, const Picked& picked, double confidence);

}  // namespace subsum::detail
