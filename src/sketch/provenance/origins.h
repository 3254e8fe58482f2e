#pragma once

#include "sketch/state/contents.h"

// An origin stands for the rows of one sketch that have no source, such as a database's. Merges and
// files pass origins on. It is random, but a sketch with a chosen seed must repeat byte for byte,
// so that one stores a hash of its contents instead.
namespace subsum::detail {

constexpr std::size_t kMostOrigins = 4096;

/// Gives contents that are about to get their first rows an origin.
void start_origin(Contents& contents);

/// Whether other rows are sure to give other contents.
bool is_distinctive(const Contents& contents);

/// Lists the origin of flushed contents among `origins`, so that it outlasts merges and changes.
void identify(Contents& contents);

}  // namespace subsum::detail
