#pragma once

#include <cstdint>
#include <span>
#include <string_view>

namespace subsum::detail {

/// Writes to `others` those of the `rows` whose text may not be a canonical 64-bit integer, and
/// returns how many. It needs room for them all.
std::size_t other_than_integers(const std::string_view* texts, std::span<const std::uint32_t> rows,
                                std::uint32_t* others);

}  // namespace subsum::detail
