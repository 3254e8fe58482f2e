// Functions of times. They take and give instants: integers that count microseconds from 1970.

#include <fmt/format.h>

#include <array>

#include "base/text/names.h"
#include "base/text/number_text.h"
#include "base/text/utf8.h"
#include "base/time/time.h"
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

Cell from_universal(Arguments arguments) {
  return instant_cell(Locale::current().zone.to_wall(time_in(arguments[0])));
}

// SQLite's functions read fewer spellings than ours. What ours cannot read is left for them, such
// as 'now', '12:00' and Julian days. So is any number if the third argument says that a modifier
// may give its meaning.
Cell for_sqlite(Arguments arguments) {
  constexpr double kLastJulianDay = 5'373'484;
  const std::string text = text_in(arguments[0]);
  const bool may_be_time = number_style_of(text) == NumberStyle::kText ||
                           (integer_in(arguments[2]) == 0 && to_double(text) > kLastJulianDay);
  const TimeZone& zone = Locale::current().zone;
  const bool counts_from_epoch = integer_in(arguments[1]) != 0;
  if (!zone.is_utc() && !counts_from_epoch && lower_case(text) == "now")
    return format_time(zone.to_wall(parse_time_argument("now")));
  const auto time =
      may_be_time ? (counts_from_epoch ? read_universal : read_instant)(text) : std::nullopt;
  return time ? Cell(format_time(*time)) : arguments[0];
}

Cell date_text(Arguments arguments) { return time_bucket(time_in(arguments[0]), TimeUnit::kDay); }

// Of an hour that comes twice it takes the earlier, or that of a second argument, which is in UTC.
Cell timestamp_text(Arguments arguments) {
  const TimeZone& zone = Locale::current().zone;
  const Time wall = time_in(arguments[0]);
  return zone.format(arguments.size() == 1
                         ? zone.from_wall(wall)
                         : zone.from_wall(wall, zone.offset_at(time_in(arguments[1]))));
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
  return function_named("instant")(
      std::array<Cell, 1>{fmt::format("{:04}-{:02}-{:02}", integer_in(arguments[0]),
                                      integer_in(arguments[1]), integer_in(arguments[2]))});
}

}  // namespace

std::span<const Function> time_functions() {
  static constexpr std::array kFunctions{
      Function{"from_universal", from_universal},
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
