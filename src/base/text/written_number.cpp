#include "base/text/written_number.h"

#include <fast_float/fast_float.h>

#include <algorithm>

#include "base/text/names.h"
#include "base/text/numbers.h"
#include "base/text/utf8.h"

namespace subsum::detail {
namespace {

std::optional<double> plain_number(std::string_view text) {
  double value = 0;
  const auto [end, error] = fast_float::from_chars(text.data(), text.data() + text.size(), value);
  if (error == std::errc() && end == text.data() + text.size() && is_in_range(value)) return value;
  return std::nullopt;
}

// Removes one of `words` from either end.
bool strip(std::string_view& text, std::initializer_list<std::string_view> words) {
  for (const std::string_view word : words) {
    if (!text.starts_with(word) && !text.ends_with(word)) continue;
    text =
        trimmed(text.substr(text.starts_with(word) ? word.size() : 0, text.size() - word.size()));
    return true;
  }
  return false;
}

// A number without its sign and currency, and with every other grouping mark turned into a space.
struct Digits {
  explicit Digits(std::string_view text) {
    text = trimmed(text);
    bool has_sign = false;
    bool has_currency = false;
    for (std::size_t size = 0; size != text.size();) {
      size = text.size();
      if (!has_sign && text.starts_with('(') && text.ends_with(')')) {
        text = trimmed(text.substr(1, text.size() - 2));
        has_sign = negative = true;
      }
      if (!has_sign) has_sign = negative = strip(text, {"-", "\u2212"});
      if (!has_sign && text.starts_with('+')) has_sign = strip(text, {"+"});
      if (!has_currency) has_currency = shows_point = strip(text, {"$", "\u00a3"});
      if (!has_currency)
        has_currency =
            strip(text, {"\u20ac", "\u00a5", "\u20b9", "USD", "EUR", "GBP", "CHF", "JPY"});
    }
    while (!text.empty()) {
      const auto [code, size] = first_character(text);
      const bool groups =
          code == '\'' || code == 0xa0 || code == 0x2009 || code == 0x2019 || code == 0x202f;
      body += groups ? ' ' : text.front();
      text.remove_prefix(groups ? size : 1);
    }
  }

  // Groups have three digits, or two before the last as in India, and the first has no leading 0.
  [[nodiscard]] std::optional<double> with_mark(char mark) const {
    const std::size_t end = std::min(body.find_first_of(mark == '.' ? ".eE" : ",eE"), body.size());
    const std::string_view separators = mark == '.' ? ", " : ". ";
    std::string plain;
    for (std::size_t begin = 0; begin <= end;) {
      const std::size_t stop = std::min(body.find_first_of(separators, begin), end);
      const std::size_t size = stop - begin;
      const bool fits = begin == 0 ? stop == end || (size >= 1 && size <= 3 && body[0] != '0')
                                   : size == 3 || (size == 2 && stop < end && mark == '.');
      if (!fits) return std::nullopt;
      plain.append(body, begin, size);
      begin = stop + 1;
    }
    if (body.find_first_of(separators, end) != std::string::npos || plain.starts_with('-'))
      return std::nullopt;
    plain += body.substr(end);
    std::ranges::replace(plain, ',', '.');
    const auto value = plain_number(plain);
    return value && negative ? -*value : value;
  }

  std::string body;
  bool negative = false;
  bool shows_point = false;  // By its currency.
};

ParsedNumber read_word(std::string_view text) {
  if (means_null(text)) return {ParsedNumber::kNull};
  if (const auto truth = boolean_in(trimmed(text)))
    return {ParsedNumber::kValid, *truth ? 1.0 : 0.0};
  if (text == "t" || text == "f") return {ParsedNumber::kValid, text == "t" ? 1.0 : 0.0};
  if (text.size() < 8 && lower_case(trimmed(text)) == "nan") return {ParsedNumber::kNan};
  return {};
}

ParsedNumber read_written_number(std::string_view text, DecimalMark mark) {
  if (std::ranges::none_of(text, is_digit)) return read_word(text);
  if (!may_be_number(text)) return {};
  const Digits digits(text);
  const auto by_point = digits.with_mark('.');
  const auto by_comma = digits.with_mark(',');
  if (!by_point && !by_comma) return {};

  std::optional<double> value = mark == DecimalMark::kComma ? by_comma : by_point;
  if (mark == DecimalMark::kUnknown && !by_point) value = by_comma;
  const bool reads_two_ways = by_point && by_comma && by_point != by_comma && !digits.shows_point;
  const bool has_comma = digits.body.find(',') != std::string::npos;
  if (reads_two_ways &&
      (mark == DecimalMark::kUnknown || (mark == DecimalMark::kLikelyPoint && has_comma)))
    value.reset();
  return value ? ParsedNumber{ParsedNumber::kValid, *value}
               : ParsedNumber{ParsedNumber::kNeedsMark};
}

}  // namespace

bool may_be_number(std::string_view text) {
  static constexpr auto names_a_currency = [](char byte) {
    return std::string_view("USDEURGBPCHFJPY").find(byte) != std::string_view::npos;
  };
  const auto is_foreign = [](char byte) {
    return byte == '/' || byte == ':' || (byte >= 'A' && byte != 'e' && !names_a_currency(byte));
  };
  return std::ranges::none_of(text, is_foreign) && std::ranges::any_of(text, is_digit);
}

ParsedNumber read_number(std::string_view text, DecimalMark mark) {
  if (text.empty()) return {ParsedNumber::kNull};
  if (allows_point(mark) || std::ranges::find(text, '.') == text.end()) {
    if (const auto value = plain_number(text)) return {ParsedNumber::kValid, *value};
  }
  return read_written_number(text, mark);
}

std::string_view number_problem(ParsedNumber::Status status) {
  if (status == ParsedNumber::kNeedsMark)
    return "leaves the decimal mark in doubt; give --decimal point or --decimal comma";
  if (status == ParsedNumber::kNan)
    return "is not a number; if it means a missing one, give --nan-is-null";
  return "is not a number from -1e100 to 1e100";
}

std::optional<DecimalMark> mark_shown_by(std::span<const std::string_view> values) {
  bool point = false;
  bool comma = false;
  for (const std::string_view value : values) {
    if (value.find_first_of(".,") == std::string_view::npos || !may_be_number(value)) continue;
    const Digits digits(value);
    const bool by_point = digits.with_mark('.').has_value();
    const bool by_comma = digits.with_mark(',').has_value();
    point |= by_point && (!by_comma || digits.shows_point);
    comma |= by_comma && !by_point;
  }
  if (point == comma) return std::nullopt;
  return point ? DecimalMark::kPoint : DecimalMark::kComma;
}

}  // namespace subsum::detail
