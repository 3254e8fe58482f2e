#pragma once

#include "sketch/state/contents.h"

// An origin identifies the rows of one sketch as it was built. Merges and files pass origins on, so
// that rows which are counted twice can be noticed, in exact sketches too.
namespace subsum::detail {

constexpr int kOriginBytes = 5;
constexpr std::size_t kMostOrigins = 512;

/// Gives flushed contents an origin, unless they have one or have no rows. It depends only on the
/// seed, the keys, their counts and the totals, so it is the same whenever it is worked out.
void identify(Contents& contents);

}  // namespace subsum::detail
