#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "sketch/keys/key_values.h"

namespace subsum::detail {

/// Tuned: a block expects at least so many picks. Smaller ones are faster, but each adds an
/// imbalance of its own to the slices that it shares.
constexpr std::size_t kPicksInBlock = 120'000;

/// Bins divided by ranges of one column's values, so that no slice of that column is divided.
struct Blocks {
  std::size_t column = 0;
  std::vector<std::vector<std::uint32_t>> positions;  ///< Each block's, ascending. None is empty.
};

/// Divides the positions in `bins` into at most `count` blocks. Of the columns that have no very
/// common value, it takes the one with the fewest values, whose pairs have the largest slices.
Blocks in_blocks(const KeyList& keys, std::size_t columns, std::span<const std::uint32_t> bins,
                 std::size_t count);

}  // namespace subsum::detail
