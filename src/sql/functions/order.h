#pragma once

#include "sql/functions/cells.h"

// Which values are one, and how they are sorted: rules 6 and 7 of docs/sql.md.
namespace subsum::detail::sql {

enum class TextOrder : std::uint8_t { kValues, kBytes };

/// What a value is sorted as, in the order in which they come.
enum class Sort : char { kNumber, kTime, kAddress, kText };

Sort sort_of(std::string_view text);

/// The same cell for all the spellings of a value. With kBytes, text stays as it is.
Cell identity(Cell cell, TextOrder order = TextOrder::kValues);

/// Bytes that sort as ORDER BY sorts the value, and are equal just when `identity` is.
std::string sort_key(std::string_view text);

/// As ORDER BY sorts, with NULL first.
int compare_cells(const Cell& left, const Cell& right, TextOrder order);

}  // namespace subsum::detail::sql
