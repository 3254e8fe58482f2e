#pragma once

#include <span>
#include <vector>

#include "store/lists/integer_lists.h"

// Lists of doubles, which come back bit for bit. Their length is not written.
namespace subsum::detail {

/// Writes the doubles' own bits, which suits those with few binary digits.
void write_doubles(ByteWriter& writer, std::span<const double> numbers);
std::vector<double> read_doubles(ByteReader& reader, std::size_t count);

/// Writes sums as decimals where that is shorter. `rows`, unless it is empty, has the number of
/// rows in each sum, so that a sum of equal values can be written as one of them.
void write_sums(ByteWriter& writer, std::span<const double> sums, std::span<const double> rows,
                Guides guides);
std::vector<double> read_sums(ByteReader& reader, std::size_t count, std::span<const double> rows,
                              Guides guides);

}  // namespace subsum::detail
