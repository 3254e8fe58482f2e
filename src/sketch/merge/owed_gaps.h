#pragma once

#include <span>
#include <vector>

#include "sketch/state/bins.h"

namespace subsum::detail {

/// A key may have lost rows in any part of a merge in which it has no bin, so its gap rises to the
/// steps there. Doing that at each merge would take a pass over all the bins for each part. This
/// notes the parts instead, and raises the gaps for many of them at once.
class OwedGaps {
 public:
  /// Notes a part that had only the bins at `places`, which may repeat. It calls `pay` once many
  /// are noted.
  void add(LaneSpan numbers, std::span<const std::uint32_t> places,
           const std::vector<double>& steps);

  /// Raises the gaps. Must be called before they are read or scaled, or bins are dropped.
  void pay(LaneSpan numbers);

 private:
  struct Part {
    std::vector<std::uint32_t> places;
    std::vector<double> steps;
  };

  std::vector<Part> parts_;
  std::size_t numbers_held_ = 0;  // In all the parts.
};

}  // namespace subsum::detail
