#pragma once

#include <algorithm>
#include <cstdint>
#include <span>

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

}  // namespace subsum::detail
