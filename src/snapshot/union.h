#pragma once

#include <functional>

#include "sketch/state/contents.h"

namespace subsum::detail {

/// Adds up sketches without sampling them again. `part` gives each one's contents, reduced for
/// storage, and may be called on several threads at once. Only a few are held at a time.
Contents union_of(std::size_t count, const std::function<Contents(std::size_t)>& part);

}  // namespace subsum::detail
