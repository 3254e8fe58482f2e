#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "sketch/keys/key_values.h"

// Ways to split some bins, here called items, into groups. Each item has a chance of surviving.
namespace subsum::detail {

struct Partition {
  std::vector<std::uint32_t> groups;  ///< Each item's group, numbered from 0.
  std::vector<double> expected;       ///< The survivors that each group is expected to have.

  [[nodiscard]] std::uint32_t size() const { return static_cast<std::uint32_t>(expected.size()); }

  /// Fills `expected`, for `count` groups.
  void sum_expected(std::size_t count, std::span<const double> probabilities);
};

/// The items, grouped by their value in one key column.
struct GroupedColumn {
  std::size_t position;
  Partition partition;
  std::vector<std::string_view> distinct;  ///< Each group's value. NULL has a null data pointer.
  /// Set by `sort`: the length of the prefix that each value has in common with the next.
  std::vector<std::ptrdiff_t> prefix_with_next;

  /// Renumbers the groups in the order of their values.
  void sort(std::span<const double> probabilities);
};

/// Groups the items, which are the keys, by the column at `position`.
GroupedColumn column_of(const KeyValues& keys, std::size_t position,
                        std::span<const double> probabilities);

/// Groups the items by both partitions. Combinations that are sure to expect fewer than `smallest`
/// survivors may be lumped into one group, whose `expected` is set to 0.
Partition cross(const Partition& first, const Partition& second, double smallest,
                std::span<const double> probabilities);

/// Each level of ranges is this much finer than the one before.
constexpr double kRangesPerRange = 4;

/// Groups a sorted column into ranges of values that each expect up to about `size` bins. As a
/// heuristic, a range ends where neighbouring values have the shortest common prefix, so that
/// subnets and folders tend to stay whole.
Partition ranges_of(const GroupedColumn& column, double size,
                    std::span<const double> probabilities);

}  // namespace subsum::detail
