#pragma once

#include <cstddef>

#include "sketch/reduce/features.h"
#include "sketch/state/contents.h"

namespace subsum::detail {

/// Brings the bins down to at most `target`, and returns the threshold used. There must be more
/// than `target` bins, and `target` must be positive.
///
/// In the unbiased methods a bin survives with probability min(1, size / threshold) and is scaled
/// by the inverse, so every estimate keeps its expectation. Misra-Gries subtracts the threshold
/// from every count instead.
double reduce(Contents& contents, std::size_t target, Reduction method, Effort effort);

/// Brings the bins down to the limit, or to fewer if the resolution needs fewer.
void reduce_for_storage(Contents& contents);

}  // namespace subsum::detail
