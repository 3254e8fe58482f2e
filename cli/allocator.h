#pragma once

#include <cstddef>

namespace subsum::cli {

/// Sets the allocator up for the command's work. Call it first.
void tune_allocator();

}  // namespace subsum::cli
