#include "sql/functions/cells.h"

#include <cmath>

#include "base/text/names.h"
#include "base/text/number_text.h"
#include "base/text/numbers.h"
#include "sql/functions/calendar.h"

namespace subsum::detail::sql {
namespace {

template <typename T>
int compare_values(const T& left, const T& right) {
  return left < right ? -1 : right < left ? 1 : 0;
}

std::string folded(std::string_view text, TextOrder order) {
  return order == TextOrder::kNoCase ? lower_case(text)
                                     : std::string(text.substr(0, text.find_last_not_of(' ') + 1));
}

// It holds every 64-bit integer and every double exactly.
long double wide_number(const Cell& cell) {
  const auto* integer = std::get_if<std::int64_t>(&cell);
  return integer != nullptr ? static_cast<long double>(*integer) : std::get<double>(cell);
}

}  // namespace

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

int compare_texts(std::string_view left, std::string_view right, TextOrder order) {
  if (left == right) return 0;
  if (order == TextOrder::kNumbers) return compare_spellings(left, right, Equality::kBySpelling);
  if (order >= TextOrder::kNoCase) return folded(left, order).compare(folded(right, order));
  if (order == TextOrder::kInstants) {
    const auto place = [](std::string_view text) {
      return read_universal(text).value_or(text < "1" ? Time::min() : Time::max());
    };
    const int by_time = compare_values(place(left), place(right));
    if (by_time != 0) return by_time;
  }
  return left.compare(right);
}

int compare_cells(const Cell& left, const Cell& right, TextOrder order) {
  const auto* first = std::get_if<std::int64_t>(&left);
  const auto* second = std::get_if<std::int64_t>(&right);
  if (first != nullptr && second != nullptr) return compare_values(*first, *second);
  const auto rank = [](const Cell& cell) {
    return is_null(cell) ? 0 : std::holds_alternative<std::string>(cell) ? 2 : 1;
  };
  if (rank(left) != rank(right) || is_null(left)) return rank(left) - rank(right);
  if (rank(left) == 1) return compare_values(wide_number(left), wide_number(right));
  return compare_texts(std::get<std::string>(left), std::get<std::string>(right), order);
}

Cell representative(Cell cell, TextOrder order) {
  if (const auto* real = std::get_if<double>(&cell)) {
    if (std::abs(*real) < 0x1p63 && *real == std::trunc(*real)) return integer_in(cell);
  } else if (const auto* text = std::get_if<std::string>(&cell)) {
    if (order >= TextOrder::kNoCase) return folded(*text, order);
  }
  return cell;
}

}  // namespace subsum::detail::sql
