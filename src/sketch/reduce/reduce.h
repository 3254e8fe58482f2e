#pragma once

#include <cstddef>
#include <span>

#include "sketch/margins/choice.h"
#include "sketch/reduce/features.h"
#include "sketch/state/contents.h"

namespace subsum::detail {

/// Brings the bins down to at most `target`, and returns the threshold used: one for each stratum,
/// if there are strata, which is 0 if it lost no bin. There must be more than `target` bins, and
/// `target` must be positive.
///
/// In the unbiased methods a bin survives with probability min(1, size / threshold) and is scaled
/// by the inverse, so every estimate keeps its expectation. Misra-Gries subtracts the threshold
/// from every count instead.
std::vector<double> reduce(Contents& contents, std::size_t target, Reduction method, Effort effort);

struct Survivors {
  double threshold;
  std::vector<std::uint32_t> bins;  ///< Their old positions.
};

/// The same by splitting, for only the ascending `members`. The other bins stay as they are.
Survivors reduce_some(Contents& contents, std::span<const std::uint32_t> members,
                      std::size_t target);

/// Chooses the margins, and then reduces the bins thoroughly if there are more than this.
void reduce_to(Contents& contents, std::size_t bins, const MarginRoom& room);

/// The same with the sketch's limits: the bins go down to the limit, or to fewer if the resolution
/// needs fewer.
void reduce_for_storage(Contents& contents);

}  // namespace subsum::detail
