#pragma once

#include <cstdint>
#include <span>

#include "sketch/merge/owed_gaps.h"
#include "sketch/state/contents.h"

namespace subsum::detail {

/// Adds `other` to `contents`, apart from its margins and its decayed weight. They must have the
/// same landmark, unless `other` has no rows. `places[i]` is the bin of `contents` that has the key
/// of `other`'s bin i. The bins from `old_bins` on have only their keys so far.
void add_contents(Contents& contents, const Contents& other, std::span<const std::uint32_t> places,
                  std::size_t old_bins, OwedGaps& owed_gaps);

}  // namespace subsum::detail
