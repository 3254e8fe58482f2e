#pragma once

#include <cstdint>
#include <functional>
#include <span>

#include "sketch/merge/owed_gaps.h"
#include "sketch/state/strata.h"

// The steps of adding one sketch to another, in their order. Merges and unions share them.
namespace subsum::detail {

/// Throws Error if the two must not be added up. They have the same schema.
void check_addable(const Outline& ours, const Outline& theirs);

/// Of each limit, takes the more generous.
void widen_limits(Outline& ours, const Outline& theirs);

/// Where their bins go among ours.
struct Placement {
  std::span<const std::uint32_t> places;  ///< For each of theirs, the one of ours with its key.
  std::size_t old_bins;                   ///< Our later bins have only their keys so far.

  /// Gives the stratum of each of our bins. It is called only if we have strata.
  std::function<std::vector<std::uint32_t>(StratumIndex&)> strata;

  OwedGaps* owed_gaps;  ///< A null pointer if no gaps are kept.
};

/// Adds all but their margins. The two must have the same landmark, unless they have no rows.
/// Returns true if their errors may be correlated.
bool add_sketch(Outline& ours, LaneSpan our_numbers, const Outline& theirs,
                const Lanes& their_lanes, const Placement& placement);

}  // namespace subsum::detail
