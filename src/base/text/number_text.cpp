#include "base/text/number_text.h"

#include <fast_float/fast_float.h>
#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <functional>
#include <iterator>
#include <optional>

#include "base/text/numbers.h"

namespace subsum::detail {
namespace {

// A number as sign * 0.DIGITS * 10^exponent, where the digits may hold the decimal point.
struct DecimalParts {
  int sign = 0;
  std::ptrdiff_t exponent = 0;
  std::string_view digits;
  std::size_t leading_zeros = 0;
};

std::size_t count_digits(std::string_view text) {
  return static_cast<std::size_t>(
      std::ranges::find_if(text, [](char byte) { return byte < '0' || byte > '9'; }) -
      text.begin());
}

// An exponent needs its sign, as printers write it: ids such as 1e10 are text.
std::optional<DecimalParts> parse_decimal(std::string_view text) {
  const bool negative = text.starts_with('-');
  if (negative) text.remove_prefix(1);
  const std::size_t whole = count_digits(text);
  if (whole == 0) return std::nullopt;
  std::size_t end = whole;
  if (end < text.size() && text[end] == '.') {
    const std::size_t fraction = count_digits(text.substr(end + 1));
    if (fraction == 0) return std::nullopt;
    end += 1 + fraction;
  }
  int power = 0;
  if (const std::string_view rest = text.substr(end); !rest.empty()) {
    if (rest.size() < 3 || rest.size() > 5 || (rest[0] | 0x20) != 'e' ||
        (rest[1] != '+' && rest[1] != '-') || count_digits(rest.substr(2)) != rest.size() - 2) {
      return std::nullopt;
    }
    std::from_chars(rest.data() + (rest[1] == '+' ? 2 : 1), rest.data() + rest.size(), power);
  }

  const std::string_view digits = text.substr(0, end);
  const std::size_t leading_zeros = std::min(digits.find_first_not_of('0'), whole - 1);
  const std::size_t first = digits.find_first_not_of("0.");
  if (first == std::string_view::npos) return DecimalParts{0, 0, {}, leading_zeros};
  const auto place = static_cast<std::ptrdiff_t>(whole) - static_cast<std::ptrdiff_t>(first) +
                     (first > whole ? 1 : 0);
  return DecimalParts{negative ? -1 : 1, place + power,
                      digits.substr(first, digits.find_last_not_of("0.") + 1 - first),
                      leading_zeros};
}

// A quick answer for such as 12.5. A double prints back any 15 digits, and from 0.0001 up it needs
// no exponent.
std::optional<NumberStyle> style_of_short_fraction(std::string_view text) {
  if (text.starts_with('-') && text != "-0.0") text.remove_prefix(1);
  const std::size_t whole = count_digits(text);
  if (text.size() > 16 || whole == 0 || whole + 2 > text.size() || text[whole] != '.' ||
      count_digits(text.substr(whole + 1)) != text.size() - whole - 1 ||
      (text.front() == '0' && (whole > 1 || text.starts_with("0.0000"))))
    return std::nullopt;
  return text.back() != '0' || whole + 2 == text.size() ? NumberStyle::kReal : NumberStyle::kDigits;
}

}  // namespace

double to_double(std::string_view text) {
  double value = 0;
  fast_float::from_chars(text.data(), text.data() + text.size(), value);
  return value;
}

NumberStyle number_style_of(std::string_view text) {
  if (const auto style = style_of_short_fraction(text)) return *style;
  if (canonical_integer(text)) return NumberStyle::kInteger;
  const auto decimal = parse_decimal(text);
  if (!decimal) return NumberStyle::kText;
  if (decimal->leading_zeros > 0) return NumberStyle::kCode;
  if (text == "-0" || text == "-0.0") return NumberStyle::kDigits;
  const std::string printed = fmt::format("{}", to_double(text));
  return text == printed || text == printed + ".0" ? NumberStyle::kReal : NumberStyle::kDigits;
}

std::string sortable_number(std::string_view text) {
  const auto [sign, exponent, digits, leading_zeros] = *parse_decimal(text);
  std::string bytes(1, static_cast<char>('1' + sign));
  const auto biased = static_cast<std::uint32_t>(exponent + (1 << 30));
  for (const int shift : {24, 16, 8, 0}) bytes += static_cast<char>(biased >> shift);
  std::ranges::remove_copy(digits, std::back_inserter(bytes), '.');
  bytes += '\0';
  if (sign < 0) std::transform(bytes.begin() + 1, bytes.end(), bytes.begin() + 1, std::bit_not());
  return bytes;
}

}  // namespace subsum::detail
