#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "estimate/estimator.h"

namespace subsum::detail {

/// What the options rank by. Throws UsageError if they name no metric, or an unusable confidence.
Quantity quantity_to_rank(const Schema& schema, const TopOptions& options);

struct RankedGroup {
  std::size_t group;  ///< Its position among the groups given.
  Estimate estimate;
  std::size_t rank_low;
  std::optional<std::size_t> rank_high;
};

/// The heaviest of some groups, given the total of each. Groups that tie keep their given order.
std::vector<RankedGroup> rank_groups(const Estimator& estimator, const TopOptions& options,
                                     const KeyDependence& dependence,
                                     std::span<const LinearForm* const> groups);

}  // namespace subsum::detail
