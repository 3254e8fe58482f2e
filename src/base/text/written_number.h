#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

namespace subsum::detail {

/// What separates the decimals of a column's numbers.
enum class DecimalMark : std::uint8_t {
  kPoint,
  kComma,
  kLikelyPoint,  ///< Nothing has shown it yet, but 1.234 may be taken at face value.
  kUnknown,      ///< Nothing has shown it, in a file that may well use commas.
};

struct ParsedNumber {
  enum Status : std::uint8_t { kValid, kNull, kNan, kInvalid, kNeedsMark };
  Status status = kInvalid;
  double value = 0;
};

/// A quick test, which most words, paths and times fail.
bool may_be_number(std::string_view text);

/// Reads a number as people write them: padded, grouped, with a currency sign, negative in
/// brackets; true and false, or t and f, as 1 and 0. It must be within a metric's range.
ParsedNumber read_number(std::string_view text, DecimalMark mark);

inline constexpr std::array<double, 16> kPowersOfTen{1,   1e1, 1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                                     1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15};

inline bool allows_point(DecimalMark mark) {
  return mark == DecimalMark::kPoint || mark == DecimalMark::kLikelyPoint;
}

/// The value of up to 15 digits with an optional sign and, if `with_point`, a decimal point: most
/// numbers. One division of two exact doubles rounds correctly, so it agrees with `read_number`.
/// Anything else gives NaN, which unlike an optional stays in a register.
inline double read_short_number(std::string_view text, bool with_point) {
  const bool negative = text.starts_with('-');
  text.remove_prefix(negative ? 1 : 0);
  if (text.empty() || text.size() > 15) return NAN;
  std::int64_t digits = 0;
  std::size_t decimals = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const auto digit = static_cast<unsigned char>(text[at] - '0');
    if (digit < 10) {
      digits = 10 * digits + digit;
    } else if (text[at] == '.' && with_point && decimals == 0 && at + 1 < text.size()) {
      decimals = text.size() - at - 1;
    } else {
      return NAN;
    }
  }
  return static_cast<double>(negative ? -digits : digits) / kPowersOfTen[decimals];
}

/// Why a number could not be read, to follow its text in a message.
std::string_view number_problem(ParsedNumber::Status status);

/// The mark that some values show beyond doubt, if they agree on one.
std::optional<DecimalMark> mark_shown_by(std::span<const std::string_view> values);

}  // namespace subsum::detail
