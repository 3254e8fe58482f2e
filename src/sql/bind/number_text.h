#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "subsum/query.h"

namespace subsum::detail {

/// What a key value looks like, from the most number-like to the least.
enum class NumberStyle : std::uint8_t {
  kInteger,  ///< 42: prints back from a 64-bit integer.
  kReal,     ///< 2.5 and 17850.0: print back from a double.
  kDigits,   ///< 2.50 and 20-digit ids: numbers that would lose their spelling.
  kCode,     ///< 00123: has leading zeros.
  kText,
};

NumberStyle number_style_of(std::string_view text);

/// The number in text that is not kText; the nearest double unless it is kInteger.
Cell number_from(std::string_view text);

/// For an ISO time, date, month or year: its first instant in UTC, in a spelling that sorts by
/// bytes.
std::optional<std::string> instant_in(std::string_view text);

/// A total order: by `instant_in`, or by the text itself where that gives nothing.
int compare_instants(std::string_view left, std::string_view right);

/// When two spellings of one number are equal.
enum class Equality : std::uint8_t {
  kByValue,     ///< Always.
  kKeepsZeros,  ///< Unless their leading zeros differ.
  kBySpelling,  ///< Never.
};

/// A total order: numbers by their exact value, and then other text by its bytes.
int compare_spellings(std::string_view left, std::string_view right, Equality equality);

}  // namespace subsum::detail
