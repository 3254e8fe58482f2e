#include "sql/bind/number_text.h"

#include <fast_float/fast_float.h>
#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <optional>
#include <tuple>

#include "base/text/numbers.h"
#include "base/text/time.h"

namespace subsum::detail {
namespace {

// A number as sign * 0.DIGITS * 10^exponent, where the digits may hold the decimal point.
struct Decimal {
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
std::optional<Decimal> parse_decimal(std::string_view text) {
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
  if (first == std::string_view::npos) return Decimal{0, 0, {}, leading_zeros};
  const auto place = static_cast<std::ptrdiff_t>(whole) - static_cast<std::ptrdiff_t>(first) +
                     (first > whole ? 1 : 0);
  return Decimal{negative ? -1 : 1, place + power,
                 digits.substr(first, digits.find_last_not_of("0.") + 1 - first), leading_zeros};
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

constexpr std::size_t kDateSize = 10;

// True if no offset can move the date that `text` starts with.
bool starts_with_its_date(std::string_view text) {
  return text.size() >= kDateSize && std::ranges::none_of(text.substr(kDateSize), [](char byte) {
           return byte == '+' || byte == '-';
         });
}

double to_double(std::string_view text) {
  double value = 0;
  fast_float::from_chars(text.data(), text.data() + text.size(), value);
  return value;
}

}  // namespace

NumberStyle number_style_of(std::string_view text) {
  if (canonical_integer(text)) return NumberStyle::kInteger;
  const auto decimal = parse_decimal(text);
  if (!decimal) return NumberStyle::kText;
  if (decimal->leading_zeros > 0) return NumberStyle::kCode;
  if (text == "-0" || text == "-0.0") return NumberStyle::kDigits;
  const std::string printed = fmt::format("{}", to_double(text));
  return text == printed || text == printed + ".0" ? NumberStyle::kReal : NumberStyle::kDigits;
}

Cell number_from(std::string_view text) {
  if (const auto integer = canonical_integer(text)) return *integer;
  return to_double(text);
}

std::optional<std::string> instant_in(std::string_view text) {
  constexpr std::string_view kFirst = "0000-01-01T00:00:00";
  const std::size_t zone = std::min(text.find_first_of("+-Z", kDateSize), text.size());
  std::string instant(text.substr(0, zone));
  if (instant.size() > kDateSize && instant[kDateSize] == ' ') instant[kDateSize] = 'T';
  for (std::size_t at = 0; at < std::min(instant.size(), kFirst.size()); ++at) {
    const bool wants_digit = count_digits(kFirst.substr(at, 1)) == 1;
    if (wants_digit ? count_digits(text.substr(at, 1)) == 0 : instant[at] != kFirst[at])
      return std::nullopt;
  }
  if (instant.size() < kFirst.size()) {
    if (instant.size() < 4 || instant.size() % 3 != 1)
      return std::nullopt;  // It ends within a field.
    instant += kFirst.substr(instant.size());
  }
  if (zone < text.size() && text.substr(zone) != "Z") {
    const ParsedTime parsed = read_time(text, DateOrder::kUnknown);
    return parsed.status == ParsedTime::kValid ? instant_in(format_time(parsed.time))
                                               : std::nullopt;
  }
  return std::string(without_trailing_zeros(instant));
}

int compare_instants(std::string_view left, std::string_view right) {
  if (left == right) return 0;
  if (starts_with_its_date(left) && starts_with_its_date(right)) {
    if (const int order = left.compare(0, kDateSize, right, 0, kDateSize)) return order;
  }
  return instant_in(left)
      .value_or(std::string(left))
      .compare(instant_in(right).value_or(std::string(right)));
}

int compare_spellings(std::string_view left, std::string_view right, Equality equality) {
  const auto order = compare(left, right, equality);
  return std::is_lt(order) ? -1 : std::is_gt(order) ? 1 : 0;
}

}  // namespace subsum::detail
