#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "sketch/keys/key_values.h"

namespace subsum::detail {

/// Tuned: the balancing of this many bins stays in the cache, and so does not repay being divided.
constexpr std::size_t kBinsInBlock = 1 << 17;

/// Bins divided by ranges of one column's values, so that no slice of that column is divided.
struct Blocks {
  std::size_t column = 0;
  std::vector<std::vector<std::uint32_t>> positions;  ///< Each block's, ascending. None is empty.
};

/// Divides the positions in `bins` into blocks of about `size`. Of the columns that have no very
/// common value, it takes the one with the fewest values, whose pairs have the largest slices.
Blocks in_blocks(const KeyList& keys, std::size_t columns, std::span<const std::uint32_t> bins,
                 std::size_t size);

}  // namespace subsum::detail
