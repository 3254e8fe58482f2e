#pragma once

#include <optional>
#include <string>
#include <vector>

#include "sketch/state/contents.h"

// What was exact in the parts of a merge, and is not in the result.
namespace subsum::detail {

/// Margins by their names, which outlast a change of the sketch's buckets. Empty for all of them.
using WholeMargins = std::optional<std::vector<std::string>>;

/// What is whole in one more part too.
WholeMargins whole_in_both(const WholeMargins& earlier, const Contents& part);

/// Notes on those that the flushed result would not store, and on its named margins that are lost.
std::vector<std::string> losses(const WholeMargins& in_parts, Contents merged);

}  // namespace subsum::detail
