#pragma once

#include <cstdint>
#include <span>

#include "sketch/state/contents.h"

namespace subsum::detail {

/// Adds `other` to `contents`. They must have the same landmark, unless `other` has no rows.
/// `places[i]` is the bin of `contents` that has the key of `other`'s bin i.
void add_contents(Contents& contents, const Contents& other, std::span<const std::uint32_t> places);

}  // namespace subsum::detail
