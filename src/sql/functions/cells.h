#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "subsum/table.h"

namespace subsum::detail::sql {

inline bool is_null(const Cell& cell) { return std::holds_alternative<std::monostate>(cell); }
inline Cell truth_cell(bool truth) { return std::int64_t{truth ? 1 : 0}; }

/// The value of a numeric cell.
std::optional<double> number_in(const Cell& cell);

/// A numeric cell without its fraction, or the nearest 64-bit integer. 0 for any other cell.
std::int64_t integer_in(const Cell& cell);

/// The shortest text that reads back as the cell. A whole real number ends in ".0".
std::string text_in(const Cell& cell);

/// The text between two such quotes, with each one inside it doubled.
std::string enclosed_in(char quote, std::string_view text);

/// The number in text whose style is not kText: an integer if it is spelled as one.
Cell number_from(std::string_view text);

/// A real number that is whole, as an integer. Any other cell stays.
Cell without_point(Cell cell);

}  // namespace subsum::detail::sql
