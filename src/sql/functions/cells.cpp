#include "sql/functions/cells.h"

#include <cmath>

#include "base/text/number_text.h"
#include "base/text/numbers.h"

namespace subsum::detail::sql {

std::optional<double> number_in(const Cell& cell) {
  if (const auto* integer = std::get_if<std::int64_t>(&cell)) return static_cast<double>(*integer);
  if (const auto* real = std::get_if<double>(&cell)) return *real;
  return std::nullopt;
}

std::int64_t integer_in(const Cell& cell) {
  if (const auto* integer = std::get_if<std::int64_t>(&cell)) return *integer;
  const double real = number_in(cell).value_or(0);
  if (std::abs(real) < 0x1p63) return static_cast<std::int64_t>(real);
  return real > 0 ? INT64_MAX : INT64_MIN;
}

std::string text_in(const Cell& cell) { return to_text(cell, Result::Column::Role::kValue); }

std::string enclosed_in(char quote, std::string_view text) {
  std::string enclosed(1, quote);
  for (const char byte : text) enclosed.append(byte == quote ? 2 : 1, byte);
  return enclosed + quote;
}

Cell number_from(std::string_view text) {
  if (const auto integer = canonical_integer(text)) return *integer;
  return to_double(text);
}

Cell without_point(Cell cell) {
  const auto* real = std::get_if<double>(&cell);
  const bool is_whole = real != nullptr && std::abs(*real) < 0x1p63 && *real == std::trunc(*real);
  return is_whole ? integer_in(cell) : std::move(cell);
}

}  // namespace subsum::detail::sql
