#pragma once

#include <cstddef>

#include "sketch/contents.h"
#include "sketch/features.h"

namespace subsum::detail {

/// Samples the bins down to `target`, which must be fewer than there are, and returns the
/// threshold used. A bin survives with probability min(1, size / threshold) and is scaled by the
/// inverse, so every estimate keeps its expectation and the total size does not change. Without
/// `balancing`, the survivors are drawn by pivotal sampling.
double reduce(Contents& contents, std::size_t target, std::optional<Effort> balancing);

}  // namespace subsum::detail
