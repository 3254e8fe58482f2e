#pragma once

#include "sketch/state/contents.h"

namespace subsum::detail {

/// What a list's room is measured in.
enum class Room : std::uint8_t { kCells, kValues };

/// Keeps all the cells of the heaviest values of the margin's listed column.
Margin as_list(const Outline& sketch, Margin margin, std::size_t room, Room unit, Random& random);

}  // namespace subsum::detail
