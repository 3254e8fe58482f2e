#include <fast_float/fast_float.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "base/text/names.h"
#include "base/text/number_text.h"
#include "base/text/numbers.h"
#include "base/text/utf8.h"
#include "base/text/value_kinds.h"
#include "sql/functions/functions.h"

namespace subsum::detail::sql {
namespace {

// Also reads what keys take for text, such as +5, .5 and 1e2. `may_go_on` allows other text after.
std::optional<Cell> lenient_number(std::string_view text, bool may_go_on) {
  text = trimmed(text);
  if (text.starts_with('+')) text.remove_prefix(1);
  const std::string_view digits = text.substr(text.starts_with('-') ? 1 : 0);
  if (digits.find_first_of("0123456789.") != 0) return std::nullopt;
  const char* const last = text.data() + text.size();
  double real = 0;
  const char* const end = fast_float::from_chars(text.data(), last, real).ptr;
  if (end == text.data() || (end != last && !may_go_on)) return std::nullopt;
  std::int64_t integer = 0;
  const auto [integer_end, error] = std::from_chars(text.data(), last, integer);
  return integer_end == end && error == std::errc() ? Cell(integer) : Cell(real);
}

std::optional<Cell> truth_in(const std::string& text) {
  if (const auto truth = boolean_in(text)) return truth_cell(*truth);
  if (text == "t" || text == "T") return truth_cell(true);
  if (text == "f" || text == "F") return truth_cell(false);
  return lenient_number(text, false);
}

std::optional<Cell> spelled_number(const std::string& text) {
  if (const auto truth = boolean_in(text)) return truth_cell(*truth);
  return lenient_number(text, false);
}

// As CAST reads text in SQLite: 12 from '12ms'.
std::optional<Cell> leading_number(const std::string& text) {
  if (const auto truth = boolean_in(text)) return truth_cell(*truth);
  return lenient_number(text, true);
}

// 12 from '12', '12ms' or '12 %', but nothing from a date or an address.
std::optional<Cell> measure(const std::string& text) {
  if (auto number = spelled_number(text)) return number;
  const std::size_t unit = text.find_last_of("0123456789") + 1;
  return lenient_number(std::string_view(text).substr(0, unit), false);
}

// For a value of a raw row that is no metric's. A date is not its year, and 1,200 is not 1.
std::optional<Cell> raw_number(const std::string& text) {
  if (ValueKinds::kind_of(text) == ValueKinds::kTime || text.find(',') != std::string::npos)
    return std::nullopt;
  return leading_number(text);
}

// For a value of a raw row, whose column may turn out to have any type.
std::optional<Cell> raw_truth(const std::string& text) {
  const auto truth = truth_in(text);
  return truth ? truth : lenient_number(text, true);
}

std::optional<Cell> truth_or_text(const std::string& text) { return truth_in(text).value_or(text); }

std::optional<Cell> cast_truth(const std::string& text) {
  const std::string word = lower_case(trimmed(text));
  if (word == "yes" || word == "y" || word == "on") return truth_cell(true);
  if (word == "no" || word == "n" || word == "off") return truth_cell(false);
  return truth_in(word);
}

using TextReader = std::optional<Cell> (*)(const std::string&);

template <TextReader kRead>
Cell read_or_null(Arguments arguments) {
  const auto* text = std::get_if<std::string>(&arguments.front());
  return text == nullptr ? arguments[0] : kRead(*text).value_or(Cell());
}

// Words such as NA are NULL, and any other is an error.
template <TextReader kRead, bool kIsTruth>
Cell read_or_refuse(Arguments arguments) {
  Cell value = read_or_null<kRead>(arguments);
  if (!is_null(value) || means_null(std::get<std::string>(arguments[0]))) return value;
  throw UsageError(fmt::format("{} is not {}; TRY_CAST gives NULL for such values",
                               excerpt(std::get<std::string>(arguments[0])),
                               kIsTruth ? "true or false" : "a number"));
}

// Equal for the spellings of one number, up to the style `kLast`. Digits that no double has stay
// text.
template <NumberStyle kLast>
Cell by_value(Arguments arguments) {
  const auto* text = std::get_if<std::string>(&arguments.front());
  const NumberStyle style = text == nullptr ? NumberStyle::kText : number_style_of(*text);
  if (style > kLast) return arguments[0];
  const bool has_exponent = text->find_first_of("eE") != std::string::npos;
  const std::string_view digits = has_exponent ? *text : without_trailing_zeros(*text);
  Cell number = *lenient_number(digits, false);
  const bool is_exact = compare_spellings(text_in(number), digits, Equality::kByValue) == 0;
  return is_exact ? number : Cell(std::string(digits));
}

// For a value of a raw row, whose column may turn out to be of booleans.
template <NumberStyle kLast>
Cell by_raw_value(Arguments arguments) {
  const auto* text = std::get_if<std::string>(&arguments.front());
  const auto truth = text == nullptr ? std::nullopt : boolean_in(*text);
  return truth ? truth_cell(*truth) : by_value<kLast>(arguments);
}

// -1, 0 or 1, with every digit of text counted. NULL if either is a word.
Cell compare_numbers(Arguments arguments) {
  const std::array texts{text_in(arguments[0]), text_in(arguments[1])};
  const auto is_number = [](const std::string& text) {
    return number_style_of(text) != NumberStyle::kText;
  };
  if (std::ranges::all_of(texts, is_number))
    return std::int64_t{compare_spellings(texts[0], texts[1], Equality::kByValue)};
  // One may be infinite, which has no digits.
  const auto left = number_in(is_number(texts[0]) ? number_from(texts[0]) : arguments[0]);
  const auto right = number_in(is_number(texts[1]) ? number_from(texts[1]) : arguments[1]);
  return left && right ? Cell(std::int64_t{compare_cells(*left, *right, {})}) : Cell();
}

Cell round_to_digits(Arguments arguments) {
  const std::int64_t digits = std::clamp<std::int64_t>(integer_in(arguments[1]), -300, 300);
  const double value = number_in(arguments[0]).value_or(0);
  const double unit = std::pow(10.0, static_cast<double>(std::abs(digits)));
  if (digits >= 0) return std::abs(value * unit) < 0x1p52 ? std::round(value * unit) / unit : value;
  const double rounded = std::round(value / unit) * unit;
  return std::holds_alternative<std::int64_t>(arguments[0]) ? representative(rounded, {}) : rounded;
}

Cell round_to_even(Arguments arguments) {
  const auto* real = std::get_if<double>(&arguments.front());
  return real != nullptr ? std::nearbyint(*real) : arguments[0];
}

// The first argument is the order of text. NULLs are skipped.
template <int kSign>
Cell extreme(Arguments arguments) {
  const auto order = static_cast<TextOrder>(integer_in(arguments[0]));
  Cell best;
  for (const Cell& cell : arguments.subspan(1)) {
    if (!is_null(cell) && (is_null(best) || kSign * compare_cells(cell, best, order) > 0))
      best = cell;
  }
  return best;
}

}  // namespace

std::span<const Function> number_functions() {
  static constexpr std::array kFunctions{
      Function{"number", read_or_refuse<spelled_number, false>},
      Function{"number_or_null", read_or_null<spelled_number>},
      Function{"leading_number", read_or_refuse<leading_number, false>},
      Function{"leading_number_or_null", read_or_null<leading_number>},
      // The same under another name, by which a query that uses it gets a note.
      Function{"number_among_words", read_or_null<leading_number>},
      Function{"raw_number", read_or_refuse<raw_number, false>},
      Function{"raw_number_or_null", read_or_null<raw_number>},
      Function{"measure", read_or_refuse<measure, false>},
      Function{"raw_truth", read_or_refuse<raw_truth, true>},
      Function{"truth_or_text", read_or_null<truth_or_text>},
      Function{"truth", read_or_refuse<truth_in, true>},
      Function{"truth_or_null", read_or_null<truth_in>},
      Function{"cast_truth", read_or_refuse<cast_truth, true>},
      Function{"cast_truth_or_null", read_or_null<cast_truth>},
      Function{"by_value", by_value<NumberStyle::kCode>},
      Function{"by_value_with_zeros", by_value<NumberStyle::kDigits>},
      Function{"by_raw_value", by_raw_value<NumberStyle::kCode>},
      Function{"by_raw_value_with_zeros", by_raw_value<NumberStyle::kDigits>},
      Function{"by_plain_value", by_value<NumberStyle::kReal>},
      Function{"compare_numbers", compare_numbers},
      Function{"round", round_to_digits},
      Function{"round_to_even", round_to_even},
      Function{"greatest", extreme<1>, true},
      Function{"least", extreme<-1>, true},
  };
  return kFunctions;
}

}  // namespace subsum::detail::sql
