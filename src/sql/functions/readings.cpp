// Values read as numbers, booleans and times: rules 1, 2, 3 and 5 of docs/sql.md.

#include <fmt/format.h>

#include <array>

#include "base/text/names.h"
#include "base/text/number_text.h"
#include "base/text/numbers.h"
#include "base/text/utf8.h"
#include "base/text/value_kinds.h"
#include "sql/functions/calendar.h"
#include "sql/functions/functions.h"

namespace subsum::detail::sql {
namespace {

// What becomes of a value that cannot be read, and does not mean NULL.
enum class Otherwise : std::uint8_t { kNull, kNote, kError };

template <Otherwise kOtherwise>
Cell unread(const std::string& text, std::string_view wanted, std::string_view advice) {
  if (kOtherwise == Otherwise::kNull || means_null(text)) return {};
  if (kOtherwise == Otherwise::kError)
    throw UsageError(fmt::format("{} is not {}; {}", excerpt(text), wanted, advice));
  Locale::current().note_unread(text, wanted);
  return {};
}

constexpr std::string_view kTryCast = "TRY_CAST gives NULL for such values";

bool is_iso_time(const std::string& text) {
  return ValueKinds::kind_of(text) == ValueKinds::kTime && read_instant(text);
}

// The second argument is the DecimalMark. With kLikelyPoint, it is in doubt only beside a comma.
template <Otherwise kOtherwise>
Cell number(Arguments arguments) {
  const auto* text = std::get_if<std::string>(&arguments.front());
  if (text == nullptr) return arguments[0];
  if (const auto integer = canonical_integer(*text)) return *integer;
  auto mark = static_cast<DecimalMark>(integer_in(arguments[1]));
  if (allows_point(mark) && number_style_of(*text) != NumberStyle::kText)
    return without_point(to_double(*text));
  if (mark == DecimalMark::kLikelyPoint && text->find(',') != std::string::npos)
    mark = DecimalMark::kUnknown;
  const auto [status, value] = read_number(*text, mark);
  if (status == ParsedNumber::kValid) return without_point(value);
  if (status == ParsedNumber::kInvalid && number_style_of(*text) != NumberStyle::kText)
    return to_double(*text);  // It is too large for a metric.
  if (status == ParsedNumber::kNan && Locale::current().notation.nan_is_null) return {};
  if (status == ParsedNumber::kNeedsMark && mark == DecimalMark::kUnknown) {
    throw UsageError(fmt::format(
        "{} leaves the decimal mark in doubt; read all the rows with --decimal point or --decimal "
        "comma, or take the marks out with replace",
        excerpt(*text)));
  }
  const bool is_time = kOtherwise == Otherwise::kError && is_iso_time(*text);
  return unread<kOtherwise>(*text, "a number",
                            is_time ? "CAST it AS DATE or TIMESTAMP to work with times" : kTryCast);
}

template <Otherwise kOtherwise>
Cell truth(Arguments arguments) {
  if (const auto value = number_in(arguments[0])) return truth_cell(*value != 0);
  const auto& text = std::get<std::string>(arguments[0]);
  const std::string word = lower_case(trimmed(text));
  if (word == "t" || word == "yes" || word == "y" || word == "on") return truth_cell(true);
  if (word == "f" || word == "no" || word == "n" || word == "off") return truth_cell(false);
  for (const DecimalMark mark : {DecimalMark::kPoint, DecimalMark::kComma}) {
    const auto [status, value] = read_number(word, mark);
    if (status == ParsedNumber::kValid) return truth_cell(value != 0);
  }
  return unread<kOtherwise>(text, "a boolean", kTryCast);
}

// The text of a time. A whole number may be one.
std::string time_text(const Cell& cell) {
  const auto* text = std::get_if<std::string>(&cell);
  const bool has_point = text == nullptr || ValueKinds::kind_of(*text) == ValueKinds::kReal;
  return has_point ? text_in(without_point(text == nullptr ? cell : number_from(*text))) : *text;
}

// Microseconds from 1970, on the wall or in UTC.
template <Otherwise kOtherwise, std::optional<Time> (*kRead)(std::string_view)>
Cell instant(Arguments arguments) {
  const std::string text = time_text(arguments[0]);
  if (const auto time = kRead(text)) return time->time_since_epoch().count();
  return unread<kOtherwise>(text, kOtherwise == Otherwise::kError ? "clearly a time" : "a time",
                            "write one as 2024-01-31 12:00:00, or use TRY_CAST for a column");
}

// In UTC. A time with more digits lies between two microseconds.
template <Otherwise kOtherwise>
Cell compared_instant(Arguments arguments) {
  Cell whole = instant<kOtherwise, read_universal>(arguments);
  const auto* text = std::get_if<std::string>(&arguments.front());
  if (is_null(whole) && text != nullptr) refuse_doubtful_date(*text);
  if (is_null(whole) || text == nullptr || digits_past_microsecond(*text).empty()) return whole;
  return *number_in(whole) + 0.5;
}

// What is no time differs from every time, so it gets an instant that is outside the calendar.
Cell equated_instant(Arguments arguments) {
  const Cell time = compared_instant<Otherwise::kNull>(arguments);
  return is_null(time) ? Cell(INT64_MIN) : time;
}

// For a value that is no number. It takes the arguments of `number`.
Cell instant_beside_number(Arguments arguments) {
  if (is_iso_time(text_in(arguments[0]))) return compared_instant<Otherwise::kNull>(arguments);
  number<Otherwise::kNote>(arguments);
  return {};
}

}  // namespace

std::span<const Function> reading_functions() {
  static constexpr std::array kFunctions{
      Function{"number", number<Otherwise::kError>},
      Function{"number_or_null", number<Otherwise::kNull>},
      Function{"compared_number", number<Otherwise::kNote>},
      Function{"truth", truth<Otherwise::kError>},
      Function{"truth_or_null", truth<Otherwise::kNull>},
      Function{"compared_truth", truth<Otherwise::kNote>},
      Function{"instant", instant<Otherwise::kError, read_instant>},
      Function{"instant_or_null", instant<Otherwise::kNull, read_instant>},
      Function{"universal", instant<Otherwise::kError, read_universal>},
      Function{"universal_or_null", instant<Otherwise::kNull, read_universal>},
      Function{"compared_instant", compared_instant<Otherwise::kNote>},
      Function{"equated_instant", equated_instant},
      Function{"instant_beside_number", instant_beside_number},
  };
  return kFunctions;
}

}  // namespace subsum::detail::sql
