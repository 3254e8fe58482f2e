#pragma once

#include <cmath>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

// How numbers and booleans are spelled as key values.
namespace subsum::detail {

/// The longest spelling of a 64-bit integer.
constexpr std::size_t kMaxDigits = 20;

/// The largest magnitude of a metric. Variances hold squares, which must stay finite.
constexpr double kMaxMagnitude = 1e100;

/// False if the value exceeds kMaxMagnitude or is NaN.
inline bool is_in_range(double value) { return std::abs(value) <= kMaxMagnitude; }

inline bool is_digit(char byte) { return byte >= '0' && byte <= '9'; }

/// The integer that `text` spells in the one way that it would be printed: no plus sign, no
/// leading zero, no space.
inline std::optional<std::int64_t> canonical_integer(std::string_view text) {
  const bool is_negative = text.starts_with('-');
  const std::string_view digits = text.substr(is_negative ? 1 : 0);
  if (digits.empty() || digits.size() >= kMaxDigits || (digits.front() == '0' && text.size() > 1))
    return std::nullopt;
  std::uint64_t magnitude = 0;  // It holds any 19 digits.
  for (const char byte : digits) {
    if (!is_digit(byte)) return std::nullopt;
    magnitude = 10 * magnitude + static_cast<std::uint64_t>(byte - '0');
  }
  if (magnitude > std::uint64_t{INT64_MAX} + (is_negative ? 1 : 0)) return std::nullopt;
  return static_cast<std::int64_t>(is_negative ? 0 - magnitude : magnitude);
}

/// A whole number with .0 as that integer, as 7 for 7.0. Other text is unchanged, and quickly so.
inline std::string_view without_point_zero(std::string_view text) {
  if (!text.ends_with(".0")) return text;
  const std::string_view whole = text.substr(0, text.size() - 2);
  return canonical_integer(whole) ? whole : text;
}

/// For true and false, in any letter case.
std::optional<bool> boolean_in(std::string_view text);

/// True for the words that stand for a missing number, such as NA and NULL, and for no text.
bool means_null(std::string_view text);

inline std::string_view spell_boolean(bool flag) { return flag ? "true" : "false"; }

/// The key value of a floating-point number: whole ones as integers, and NaN as "NaN".
std::string spell_real(double number);

/// A float is spelled as it prints, so that 0.1 is the same key at every precision.
std::string spell_float(float number);

/// A decimal without the zeros that end its fraction, and without a point that then ends it.
std::string_view without_trailing_zeros(std::string_view decimal);

}  // namespace subsum::detail
