#pragma once

#include <cstdint>
#include <span>

#include "sketch/state/contents.h"

namespace subsum::detail {

/// Adds `other`, whose landmark is the same, to `contents`. `places` gives each of its bins the
/// position of the same key there.
void add_contents(Contents& contents, const Contents& other, std::span<const std::uint32_t> places);

}  // namespace subsum::detail
