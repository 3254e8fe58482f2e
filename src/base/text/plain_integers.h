#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <string_view>

namespace subsum::detail {

struct IntegerRange {
  std::int64_t least = INT64_MAX;
  std::int64_t greatest = INT64_MIN;

  void add(std::int64_t value) {
    least = std::min(least, value);
    greatest = std::max(greatest, value);
  }
};

IntegerRange range_of_integers(std::span<const std::int64_t> integers);

/// Writes to `others` those of the `rows` whose text may not be a canonical 64-bit integer, and
/// returns how many. It needs room for them all. The rest are added to `range`.
std::size_t other_than_integers(const std::string_view* texts, std::span<const std::uint32_t> rows,
                                std::uint32_t* others, IntegerRange& range);

}  // namespace subsum::detail
