#pragma once

#include <cstddef>

namespace subsum::cli {

/// Sets the allocator up for the command's work. Call it first.
void tune_allocator();

/// For a build with this many bins: if they are very many, trades a tenth more memory for speed.
void expect_bins(std::size_t bins);

}  // namespace subsum::cli
