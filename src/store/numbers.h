#pragma once

#include <span>
#include <vector>

#include "store/bytes.h"

namespace subsum::detail {

/// Writes one number for each bin, without loss, in whichever encoding suits them.
void write_numbers(ByteWriter& writer, std::span<const double> numbers);

/// Reads `count` finite numbers. Returns an empty vector if they were written as all zeros.
std::vector<double> read_numbers(ByteReader& reader, std::size_t count);

}  // namespace subsum::detail
