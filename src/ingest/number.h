#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace subsum::detail {

/// What separates the decimals of a column's numbers.
enum class DecimalMark : std::uint8_t {
  kPoint,
  kComma,
  kLikelyPoint,  ///< Nothing has shown it yet, but 1.234 may be taken at face value.
  kUnknown,      ///< Nothing has shown it, in a file that may well use commas.
};

inline constexpr std::array<std::string_view, 2> kDecimalMarkNames{"point", "comma"};

struct ParsedNumber {
  enum Status : std::uint8_t { kValid, kNull, kNan, kInvalid, kNeedsMark };
  Status status = kInvalid;
  double value = 0;
};

/// Reads a number as people write them: padded, grouped, with a currency sign, negative in
/// brackets; true and false as 1 and 0. It must be within a metric's range.
ParsedNumber read_number(std::string_view text, DecimalMark mark);

/// Why a number could not be read, to follow its text in a message.
std::string_view number_problem(ParsedNumber::Status status);

/// The mark that some values show beyond doubt, if they agree on one.
std::optional<DecimalMark> mark_shown_by(std::span<const std::string_view> values);

/// True for the words that stand for a missing number, such as NA and NULL, and for no text.
bool means_null(std::string_view text);

/// The key value of a floating-point number: whole ones as integers, and NaN as "NaN".
std::string spell_real(double number);

}  // namespace subsum::detail
