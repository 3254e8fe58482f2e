#pragma once

#include <cstdint>
#include <vector>

#include "sketch/reduce/features.h"

namespace subsum::detail {

/// What one block is to draw. Chances are probabilities in units of 2^-bits.
struct Share {
  std::vector<std::uint32_t> bins;
  std::vector<double> probabilities;
  int bits;
  std::uint64_t chances = 0;  ///< Their sum.
  double start = 0;           ///< In [0, 1): what the rounding of earlier blocks has left over.
};

/// A bin of a block, by its position there.
struct Undecided {
  std::uint32_t position;
  std::uint32_t chance;
};

struct BlockSample {
  std::vector<std::uint32_t> picked;
  std::vector<Undecided> undecided;  ///< A few, if the block expects no whole number of picks.
  Imbalances imbalances;
};

/// Draws one block's balanced sample. The positions in it are among the share's bins.
BlockSample sample_of(const Contents& contents, const Share& share, Random random, Effort effort);

}  // namespace subsum::detail
