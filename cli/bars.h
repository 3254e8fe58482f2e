#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "subsum/snapshot.h"

namespace subsum::cli {

/// One bar of at most `width` characters for each estimate, on a shared scale that includes 0. A
/// bar is solid as far as its interval is sure, shaded up to the estimate, and faint over the rest.
std::vector<std::string> draw_bars(std::span<const std::optional<Estimate>> estimates,
                                   std::size_t width);

}  // namespace subsum::cli
