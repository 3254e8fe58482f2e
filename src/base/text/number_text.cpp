#include "base/text/number_text.h"

#include <fast_float/fast_float.h>
#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <optional>
#include <tuple>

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

std::strong_ordering compare_digits(std::string_view left, std::string_view right) {
  while (true) {
    if (left.starts_with('.')) left.remove_prefix(1);
    if (right.starts_with('.')) right.remove_prefix(1);
    if (left.empty() || right.empty()) return left.size() <=> right.size();
    if (left.front() != right.front()) return left.front() <=> right.front();
    left.remove_prefix(1);
    right.remove_prefix(1);
  }
}

std::strong_ordering compare(std::string_view left, std::string_view right, Equality equality) {
  const auto ours = parse_decimal(left);
  const auto theirs = parse_decimal(right);
  if (!ours && !theirs) return left <=> right;
  if (!ours || !theirs) return theirs.has_value() <=> ours.has_value();
  if (ours->sign != theirs->sign) return ours->sign <=> theirs->sign;
  const auto magnitude = ours->exponent != theirs->exponent
                             ? ours->exponent <=> theirs->exponent
                             : compare_digits(ours->digits, theirs->digits);
  // NOLINTNEXTLINE(modernize-use-nullptr): this reverses an ordering.
  if (std::is_neq(magnitude)) return ours->sign > 0 ? magnitude : 0 <=> magnitude;
  if (equality == Equality::kByValue) return magnitude;
  if (equality == Equality::kKeepsZeros) return ours->leading_zeros <=> theirs->leading_zeros;
  return std::tie(ours->leading_zeros, left) <=> std::tie(theirs->leading_zeros, right);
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

int compare_spellings(std::string_view left, std::string_view right, Equality equality) {
  const auto order = compare(left, right, equality);
  return std::is_lt(order) ? -1 : std::is_gt(order) ? 1 : 0;
}

}  // namespace subsum::detail
