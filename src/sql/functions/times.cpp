// Functions of times. They take and give instants: integers that count microseconds from 1970.

#include <fmt/format.h>
#include <re2/re2.h>

#include <array>

#include "base/text/names.h"
#include "base/text/number_text.h"
#include "base/text/numbers.h"
#include "base/text/time.h"
#include "base/text/utf8.h"
#include "base/text/value_kinds.h"
#include "sql/functions/calendar.h"
#include "sql/functions/functions.h"

namespace subsum::detail::sql {
namespace {

Time checked(Time time) {
  if (!is_valid(time)) throw UsageError(kInvalidTimeMessage);
  return time;
}

Time time_in(const Cell& cell) { return checked(Time(Duration(integer_in(cell)))); }

Cell instant_cell(Time time) { return time.time_since_epoch().count(); }

const Period& period_in(const Cell& cell) {
  return periods()[static_cast<std::size_t>(integer_in(cell))];
}

Cell instant_or_null(Arguments arguments) {
  const auto time = read_instant(text_in(representative(arguments[0], {})));
  return time ? instant_cell(*time) : Cell();
}

Cell instant(Arguments arguments) {
  Cell found = instant_or_null(arguments);
  const std::string text = is_null(found) ? text_in(arguments[0]) : "";
  if (means_null(text)) return found;
  throw UsageError(
      fmt::format("{} is not clearly a time; write one as 2024-01-31 12:00:00", excerpt(text)));
}

// A time, or else the last instant whose ISO spelling sorts before the text, or else the first.
Cell instant_by_bytes(Arguments arguments) {
  Cell valid = instant_or_null(arguments);
  if (!is_null(valid)) return valid;
  std::string text = text_in(arguments[0]);
  if (text.size() > 10 && text[10] == ' ') text[10] = 'T';
  constexpr Duration kSecond = std::chrono::seconds(1);
  constexpr Time kFirst = std::chrono::sys_days(std::chrono::year(1) / 1 / 1);
  constexpr Time kEnd = std::chrono::sys_days(std::chrono::year(10'000) / 1 / 1);
  Time next = kFirst;  // Every second before it sorts before the text.
  for (Duration step = kSecond * (1LL << 38); step >= kSecond; step /= 2) {
    if (next + step <= kEnd && format_time(next + step - kSecond) < text) next += step;
  }
  return instant_cell(std::max(kFirst, next - Duration(1)));
}

// Also reads what people write as the end of a period: 2024-02-31, 0000-00-00, 2024-01~, infinity.
Cell instant_or_bound(Arguments arguments) {
  static const RE2 bound(
      R"(\d{4}-\d\d[-\d :T]*[~zZ]?|9+|(?i:-?infinity|now|present|current|open|ongoing))");
  Cell valid = instant_or_null(arguments);
  if (!is_null(valid)) return valid;
  const std::string text = text_in(arguments[0]);
  return is_zero_date(text) || RE2::FullMatch(text, bound) ? instant_by_bytes(arguments) : Cell();
}

// The same for a value of a raw row. Other words are refused.
Cell raw_instant(Arguments arguments) {
  Cell found = instant_or_bound(arguments);
  return is_null(found) ? instant(arguments) : found;
}

// Gives every zero date one spelling. Other values stay.
Cell short_zero_date(Arguments arguments) {
  return is_zero_date(text_in(arguments[0])) ? std::string(kZeroDate) : arguments[0];
}

// What is not a time stays text, which equals no instant.
Cell instant_or_text(Arguments arguments) {
  const Cell time = instant_or_null(arguments);
  return is_null(time) ? text_in(short_zero_date(arguments)) : time;
}

Cell universal(Arguments arguments) {
  const auto time = read_universal(text_in(representative(arguments[0], {})));
  return time ? instant_cell(*time) : Cell();
}

// So that two columns of unknown types compare as times if they hold them. Other values stay.
Cell time_as_number(Arguments arguments) {
  const std::string text = text_in(arguments[0]);
  if (text.empty()) return std::string("-2e+300");  // These two stand before every time.
  if (is_zero_date(text)) return std::string("-1e+300");
  const auto time =
      number_style_of(text) == NumberStyle::kText ? read_universal(text) : std::nullopt;
  return time ? std::to_string(time->time_since_epoch().count()) : text;
}

// The same for an order. If the second argument is a time, a word is NULL unless it is a bound.
Cell time_as_number_beside(Arguments arguments) {
  Cell number = time_as_number(arguments);
  if (number_style_of(text_in(number)) != NumberStyle::kText) return number;
  const std::string other = text_in(arguments[1]);
  if (ValueKinds::kind_of(other) != ValueKinds::kTime || !read_universal(other)) return number;
  const Cell bound = instant_or_bound(arguments);
  return is_null(bound) ? bound : text_in(bound);
}

// A time as the number that means it and has as many digits as the second argument says, such as
// 2024 or 20240310. Other values stay.
Cell time_as_digits(Arguments arguments) {
  const std::string text = text_in(arguments[0]);
  const auto time =
      ValueKinds::kind_of(text) == ValueKinds::kTime ? read_universal(text) : std::nullopt;
  if (!time) return arguments[0];
  std::string day = time_bucket(Calendar::current().zone.to_wall(*time), TimeUnit::kDay);
  std::erase(day, '-');
  const auto length = static_cast<std::size_t>(integer_in(arguments[1]));
  for (const std::string& digits : {day, std::to_string(time->time_since_epoch().count())}) {
    if (digits.size() >= length && read_universal(digits.substr(0, length)) == time)
      return digits.substr(0, length);
  }
  return arguments[0];
}

Cell from_universal(Arguments arguments) {
  return instant_cell(Calendar::current().zone.to_wall(time_in(arguments[0])));
}

// `digits` are the 12 that follow the microsecond.
std::string sortable(std::int64_t universal_instant, std::string_view digits) {
  return fmt::format("{:020}{}", static_cast<std::uint64_t>(universal_instant) ^ (1ULL << 63),
                     digits);
}

// Text that sorts as times do, with the digits past the microsecond.
Cell exact_instant(Arguments arguments) {
  const Cell whole = universal(arguments);
  if (is_null(whole)) return {};
  const std::string text = text_in(arguments[0]);
  std::string digits = text.substr(std::min(text.find('.'), text.size() - 1) + 1);
  digits.resize(std::min(digits.find_first_not_of("0123456789"), digits.size()));
  digits.resize(18, '0');
  return sortable(integer_in(whole), digits.substr(6));
}

// The same of an instant, which in UTC may lie outside the calendar.
Cell sortable_instant(Arguments arguments) {
  const Time time = Calendar::current().zone.from_wall(time_in(arguments[0]));
  return sortable(time.time_since_epoch().count(), std::string(12, '0'));
}

// SQLite's functions read fewer spellings than ours. What ours cannot read is left for them, such
// as 'now', '12:00' and numbers.
Cell for_sqlite(Arguments arguments) {
  const auto* text = std::get_if<std::string>(&arguments.front());
  const bool may_be_time = text != nullptr && number_style_of(*text) == NumberStyle::kText;
  const TimeZone& zone = Calendar::current().zone;
  const bool counts_from_epoch = integer_in(arguments[1]) != 0;
  if (may_be_time && !zone.is_utc() && !counts_from_epoch && lower_case(*text) == "now")
    return format_time(zone.to_wall(parse_time_argument("now")));
  const auto time =
      may_be_time ? (counts_from_epoch ? read_universal : read_instant)(*text) : std::nullopt;
  return time ? Cell(format_time(*time)) : arguments[0];
}

Cell date_text(Arguments arguments) { return time_bucket(time_in(arguments[0]), TimeUnit::kDay); }

Cell timestamp_text(Arguments arguments) {
  const TimeZone& zone = Calendar::current().zone;
  return zone.format(zone.from_wall(time_in(arguments[0])));
}

// HH:MM:SS, from a time of day or from a whole time.
Cell read_clock(Arguments arguments) {
  std::string text = text_in(arguments[0]);
  if (text.size() <= 2 && std::holds_alternative<std::string>(arguments[0])) text += ":00";
  const bool is_clock = text.find(':') <= 2;
  const auto time = read_instant(is_clock ? "2000-01-01 " + text : text);
  if (time && is_clock && *time == read_instant("2000-01-02")) return "24:00:00";
  if (time) return spell_moment(checked(*time).time_since_epoch().count(), 6, ' ').substr(11);
  throw UsageError(fmt::format("{} is not a time of day such as 09:30", excerpt(text)));
}

// As PostgreSQL prints it: "2 days 03:00:00".
Cell interval_text(Arguments arguments) {
  constexpr std::int64_t kDay = Duration(std::chrono::days(1)).count();
  const std::int64_t length = integer_in(arguments[0]);
  const std::int64_t days = length / kDay;
  std::string text = days == 0 ? "" : fmt::format("{} day{}", days, std::abs(days) == 1 ? "" : "s");
  if (days != 0 && length % kDay == 0) return text;
  return text + (days == 0 ? "" : " ") + (length < 0 ? "-" : "") +
         spell_moment(std::abs(length % kDay), 6, ' ').substr(11);
}

Cell truncated(Arguments arguments) {
  return instant_cell(period_in(arguments[0]).start_at(time_in(arguments[1])));
}

// The boundaries between two times, as DuckDB counts them. Only weeks are counted as lengths.
Cell periods_between(Arguments arguments) {
  const Period& period = period_in(arguments[0]);
  const bool is_week = period.length == std::chrono::weeks(1);
  const Period& counted = is_week ? periods()[*find_period("day")] : period;
  return (counted.number_at(time_in(arguments[2])) - counted.number_at(time_in(arguments[1]))) /
         (is_week ? 7 : 1);
}

Cell time_part(Arguments arguments) {
  return time_parts()[static_cast<std::size_t>(integer_in(arguments[0]))].of(time_in(arguments[1]));
}

Cell plus_months(Arguments arguments) {
  return instant_cell(add_months(time_in(arguments[0]), integer_in(arguments[1])));
}

// The start of a time's bucket, given the buckets' width and the start of any one of them.
Cell bucket_of_length(Arguments arguments) {
  const Duration width(integer_in(arguments[0]));
  const Time time = time_in(arguments[1]);
  const Duration into = (time - time_in(arguments[2])) % width;
  return instant_cell(time - into - (into < Duration(0) ? width : Duration(0)));
}

Cell bucket_of_months(Arguments arguments) {
  const Period& month = periods()[*find_period("month")];
  const std::int64_t width = integer_in(arguments[0]);
  const Time time = time_in(arguments[1]);
  const std::int64_t into =
      (month.number_at(time) - month.number_at(time_in(arguments[2]))) % width;
  return instant_cell(add_months(month.start_at(time), -into - (into < 0 ? width : 0)));
}

Cell formatted_time(Arguments arguments) {
  return format_instant(text_in(arguments[0]), time_in(arguments[1]),
                        integer_in(arguments[2]) != 0);
}

Cell instant_of_date(Arguments arguments) {
  return instant(
      std::array<Cell, 1>{fmt::format("{:04}-{:02}-{:02}", integer_in(arguments[0]),
                                      integer_in(arguments[1]), integer_in(arguments[2]))});
}

}  // namespace

std::span<const Function> time_functions() {
  static constexpr std::array kFunctions{
      Function{"instant", instant},
      Function{"instant_or_null", instant_or_null},
      Function{"instant_or_text", instant_or_text},
      Function{"instant_by_bytes", instant_by_bytes},
      Function{"instant_or_bound", instant_or_bound},
      Function{"sortable_instant", sortable_instant},
      Function{"raw_instant", raw_instant},
      Function{"universal", universal},
      Function{"time_as_digits", time_as_digits},
      Function{"short_zero_date", short_zero_date},
      Function{"time_as_number", time_as_number},
      Function{"time_as_number_beside", time_as_number_beside},
      Function{"from_universal", from_universal},
      Function{"exact_instant", exact_instant},
      Function{"for_sqlite", for_sqlite},
      Function{"date_text", date_text},
      Function{"timestamp_text", timestamp_text},
      Function{"read_clock", read_clock},
      Function{"interval_text", interval_text},
      Function{"truncate", truncated},
      Function{"periods_between", periods_between},
      Function{"time_part", time_part},
      Function{"add_months", plus_months},
      Function{"bucket_of_length", bucket_of_length},
      Function{"bucket_of_months", bucket_of_months},
      Function{"format_time", formatted_time},
      Function{"make_date", instant_of_date},
  };
  return kFunctions;
}

}  // namespace subsum::detail::sql
