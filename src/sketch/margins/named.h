#pragma once

#include "sketch/margins/projection.h"

namespace subsum::detail {

/// Adds a named margin if it fits. Otherwise it adds as much of it as stays whole in half of the
/// room, and a list in the rest. Returns false if it could add neither the margin nor its list.
bool add_named(const Contents& contents, std::span<Projector> sources, const MarginShape& shape,
               std::size_t room, Random& random, std::vector<Margin>& chosen);

}  // namespace subsum::detail
