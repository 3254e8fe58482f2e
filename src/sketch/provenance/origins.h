#pragma once

#include "sketch/state/contents.h"

// An origin stands for the first rows of one sketch, and merges and files pass it on. It is a hash
// of a source's first row, or else random. But a sketch with a chosen seed must repeat byte for
// byte, so instead of a random one it stores a hash of its contents.
namespace subsum::detail {

constexpr std::size_t kMostOrigins = 4096;

/// Gives contents that are about to get their first rows an origin.
void start_origin(Contents& contents);

/// Gives a sketch without a stored origin one from its sources, which stays when they grow.
void take_origin_from_sources(Provenance& provenance);

/// Whether other rows are sure to give other contents.
bool is_distinctive(const Contents& contents);

/// Lists the origin of flushed contents among `origins`, so that it outlasts merges and changes.
void identify(Contents& contents);

}  // namespace subsum::detail
