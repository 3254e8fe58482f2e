#include "sql/functions/calendar.h"

#include <algorithm>
#include <array>
#include <utility>

#include "base/text/names.h"
#include "base/text/number_text.h"
#include "base/text/numbers.h"
#include "base/text/utf8.h"
#include "subsum/error.h"

namespace subsum::detail::sql {
namespace {

namespace chrono = std::chrono;

std::int64_t floor_divide(std::int64_t dividend, std::int64_t divisor) {
  return dividend / divisor - (dividend % divisor < 0 ? 1 : 0);
}

chrono::sys_days day_at(Time time) { return chrono::floor<chrono::days>(time); }
chrono::year_month_day date_at(Time time) { return day_at(time); }
std::int64_t year_at(Time time) { return static_cast<int>(date_at(time).year()); }
std::int64_t month_at(Time time) { return static_cast<unsigned>(date_at(time).month()); }
std::int64_t weekday_at(Time time) { return chrono::weekday(day_at(time)).c_encoding(); }
std::int64_t iso_weekday_at(Time time) { return chrono::weekday(day_at(time)).iso_encoding(); }
std::int64_t day_of_month_at(Time time) { return static_cast<unsigned>(date_at(time).day()); }

std::int64_t day_of_year_at(Time time) {
  return (day_at(time) - chrono::sys_days(date_at(time).year() / 1 / 1)).count() + 1;
}

// An ISO week belongs to the year of its Thursday.
Time thursday_at(Time time) { return day_at(time) + chrono::days(4 - iso_weekday_at(time)); }

// The whole `Unit`s since the start of the `Whole`.
template <typename Unit, typename Whole>
std::int64_t count_within(Time time) {
  return chrono::floor<Unit>(time - chrono::floor<Whole>(time)).count();
}

// Months are numbered from January of the year 0.
chrono::year_month month_numbered(std::int64_t number) {
  const std::int64_t year = floor_divide(number, 12);
  return chrono::year(static_cast<int>(std::clamp<std::int64_t>(year, 0, 10'000))) /
         static_cast<int>(number - 12 * year + 1);
}

// Also finds plurals and short forms.
template <typename Entry>
std::optional<std::size_t> find_entry(std::span<const Entry> entries, std::string_view given) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 18> kShortForms{{
      {"y", "year"},
      {"yr", "year"},
      {"mon", "month"},
      {"w", "week"},
      {"weekofyear", "week"},
      {"d", "day"},
      {"dayofmonth", "day"},
      {"h", "hour"},
      {"hr", "hour"},
      {"m", "minute"},
      {"min", "minute"},
      {"s", "second"},
      {"sec", "second"},
      {"ms", "millisecond"},
      {"us", "microsecond"},
      {"dayofweek", "dow"},
      {"weekday", "dow"},
      {"dayofyear", "doy"},
  }};
  const std::string word = lower_case(given);
  const std::string singular = word.ends_with('s') ? word.substr(0, word.size() - 1) : word;
  for (std::string_view name : std::array<std::string_view, 2>{word, singular}) {
    for (const auto& [short_form, full] : kShortForms) {
      if (name == short_form) name = full;
    }
    const auto found = std::ranges::find(entries, name, &Entry::name);
    if (found != entries.end()) return static_cast<std::size_t>(found - entries.begin());
  }
  return std::nullopt;
}

std::optional<ParsedTime> parse_instant(std::string_view text) {
  const DateOrder dates = Locale::current().notation.dates;
  const bool counts = dates == DateOrder::kEpoch || dates == DateOrder::kSerial;
  const auto number = canonical_integer(text);
  if (number && *number >= 1000 && *number <= 9999 && !counts)
    return ParsedTime{ParsedTime::kValid,
                      chrono::sys_days(chrono::year(static_cast<int>(*number)) / 1 / 1)};
  ParsedTime parsed = read_time(text, dates);
  if (parsed.status == ParsedTime::kMayBeDate) parsed = read_time(text, DateOrder::kYearFirst);
  // As in the input, a number is too small to be clearly a time if it falls in early 1970.
  const bool is_small_number = chrono::abs(parsed.time.time_since_epoch()) < chrono::days(100) &&
                               number_style_of(text) != NumberStyle::kText && number != 0;
  if (!parsed.is_valid_alone() || (is_small_number && !counts)) return std::nullopt;
  return parsed;
}

}  // namespace

std::optional<Time> read_instant(std::string_view text) {
  const auto parsed = parse_instant(text);
  if (!parsed) return std::nullopt;
  return parsed->has_zone ? Locale::current().zone.to_wall(parsed->time) : parsed->time;
}

std::optional<Time> read_universal(std::string_view text) {
  const auto parsed = parse_instant(text);
  return parsed ? std::optional(parsed->in(Locale::current().zone)) : std::nullopt;
}

void refuse_doubtful_date(std::string_view text) {
  if (read_time(text, Locale::current().notation.dates).status == ParsedTime::kNeedsOrder)
    throw UsageError(excerpt(text) +
                     " does not say which number is the day; write it as 2024-01-31, or read the "
                     "rows with --dates dmy or --dates mdy");
}

std::string_view digits_past_microsecond(std::string_view time) {
  const std::size_t point = time.find_first_of(".,", time.find(':'));
  std::string_view digits = point == std::string_view::npos ? "" : time.substr(point + 1);
  digits = digits.substr(0, digits.find_first_not_of("0123456789"));
  digits.remove_prefix(std::min<std::size_t>(6, digits.size()));
  return digits.substr(0, digits.find_last_not_of('0') + 1);
}

std::int64_t Period::number_at(Time time) const {
  if (months == 0) return floor_divide((time - kFirstMonday).count(), length.count());
  return floor_divide(12 * year_at(time) + month_at(time) - 1, months);
}

Time Period::start_at(Time time) const {
  if (months == 0) return kFirstMonday + number_at(time) * length;
  return chrono::sys_days(month_numbered(number_at(time) * months) / 1);
}

std::span<const Period> periods() {
  static constexpr std::array kPeriods{
      Period{"microsecond", Duration(1), 0, {}},
      Period{"millisecond", chrono::milliseconds(1), 0, {}},
      Period{"second", chrono::seconds(1), 0, {}},
      Period{"minute", chrono::minutes(1), 0, TimeUnit::kMinute},
      Period{"hour", chrono::hours(1), 0, TimeUnit::kHour},
      Period{"day", chrono::days(1), 0, TimeUnit::kDay},
      Period{"week", chrono::weeks(1), 0, TimeUnit::kDay},
      Period{"month", {}, 1, TimeUnit::kMonth},
      Period{"quarter", {}, 3, TimeUnit::kMonth},
      Period{"year", {}, 12, TimeUnit::kYear},
      Period{"decade", {}, 120, TimeUnit::kYear},
  };
  return kPeriods;
}

std::optional<std::size_t> find_period(std::string_view name) {
  return find_entry(periods(), name);
}

std::span<const TimePart> time_parts() {
  static constexpr std::array kParts{
      TimePart{"year", TimeUnit::kYear, year_at},
      TimePart{"quarter", TimeUnit::kMonth, [](Time time) { return (month_at(time) + 2) / 3; }},
      TimePart{"month", TimeUnit::kMonth, month_at},
      TimePart{"week", TimeUnit::kDay,
               [](Time time) { return (day_of_year_at(thursday_at(time)) + 6) / 7; }},
      TimePart{"isoyear", TimeUnit::kDay, [](Time time) { return year_at(thursday_at(time)); }},
      TimePart{"day", TimeUnit::kDay, day_of_month_at},
      TimePart{"doy", TimeUnit::kDay, day_of_year_at},
      TimePart{"dow", TimeUnit::kDay, weekday_at},
      TimePart{"isodow", TimeUnit::kDay, iso_weekday_at},
      TimePart{"hour", TimeUnit::kHour, count_within<chrono::hours, chrono::days>},
      TimePart{"minute", TimeUnit::kMinute, count_within<chrono::minutes, chrono::hours>},
      TimePart{"second", {}, count_within<chrono::seconds, chrono::minutes>},
      TimePart{"millisecond", {}, count_within<chrono::milliseconds, chrono::minutes>},
      TimePart{"microsecond", {}, count_within<Duration, chrono::minutes>},
  };
  return kParts;
}

std::optional<std::size_t> find_time_part(std::string_view name) {
  return find_entry(time_parts(), name);
}

Time add_months(Time time, std::int64_t months) {
  const chrono::year_month month =
      month_numbered(12 * year_at(time) + month_at(time) - 1 +
                     std::clamp<std::int64_t>(months, -200'000, 200'000));
  const chrono::day day = std::min(date_at(time).day(), (month / chrono::last).day());
  return chrono::sys_days(month / day) + (time - day_at(time));
}

std::optional<TimeUnit> unit_starting_at(Time time) {
  std::optional<TimeUnit> unit;
  for (const Period& period : periods()) {
    if (period.start_at(time) == time) unit = std::max(unit, period.bucket);
  }
  return unit;
}

}  // namespace subsum::detail::sql
