#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "estimate/estimator.h"

namespace subsum::detail {

/// What the options rank by. Throws UsageError if they name no metric, or an unusable confidence.
Quantity quantity_to_rank(const Outline& sketch, const TopOptions& options);

struct RankedGroup {
  std::size_t group;  ///< Its position among the groups given.
  Estimate estimate;
  std::size_t rank_low;
  std::optional<std::size_t> rank_high;
  bool is_noise;
};

/// Groups of one view's entries.
struct Groups {
  const View& view;
  const KeyDependence& dependence;
  std::span<const LinearForm* const> totals;
  const LinearForm& missing;  ///< The total of a group that has no entry.
};

/// The heaviest groups. Those that tie keep their given order.
std::vector<RankedGroup> rank_groups(const Estimator& estimator, const TopOptions& options,
                                     const Groups& given);

}  // namespace subsum::detail
