#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace subsum::detail {

/// How a number is written, from the most plain to not being one.
enum class NumberStyle : std::uint8_t {
  kInteger,  ///< 42: prints back from a 64-bit integer.
  kReal,     ///< 2.5 and 17850.0: print back from a double.
  kDigits,   ///< 2.50 and 20-digit ids: numbers that would lose their spelling.
  kCode,     ///< 00123: has leading zeros.
  kText,
};

NumberStyle number_style_of(std::string_view text);

/// The nearest double to text whose style is not kText.
double to_double(std::string_view text);

/// For text whose style is not kText: bytes that sort as the numbers do, with every digit counted.
/// They are the same for all the spellings of a number, and none is the start of another.
std::string sortable_number(std::string_view text);

}  // namespace subsum::detail
