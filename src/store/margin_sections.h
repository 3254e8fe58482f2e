#pragma once

#include "sketch/state/contents.h"
#include "store/envelope.h"

namespace subsum::detail {

/// Adds the sections of margins and strata that the contents need.
void write_margins_and_strata(Draft& draft, const Contents& contents);

/// The contents must have everything else. `bytes_left` is what remains of `Body::most_bytes`.
/// Reads the margins of those columns alone, which are ascending, and sums others over them. It
/// also sets the outline's limit on margins. Both of these take what they decode to from
/// `bytes_left`.
std::vector<Margin> read_margins(Sections& sections, std::span<const std::size_t> wanted,
                                 std::uint64_t& bytes_left, Outline& outline);
void read_strata(Sections& sections, std::uint64_t& bytes_left, Outline& outline);

void read_named_margins(Sections& sections, Outline& outline);

/// The shape of each margin, and whether it is whole. It also sets that limit.
std::vector<std::pair<MarginShape, bool>> list_margins(Sections& sections, Outline& outline);

}  // namespace subsum::detail
