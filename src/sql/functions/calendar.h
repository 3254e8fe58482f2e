#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "base/time/bucket.h"
#include "sql/functions/locale.h"

namespace subsum::detail::sql {

/// Reads a time as input times are read. Four digits are a year, and eight are a date.
std::optional<Time> read_instant(std::string_view text);

/// The same in UTC, which tells apart the two hours that the clocks show alike.
std::optional<Time> read_universal(std::string_view text);

/// Throws UsageError for such as 01/02/2024, unless the Locale says which number is the day.
void refuse_doubtful_date(std::string_view text);

/// The digits that a time has past the microsecond, without zeros at their end.
std::string_view digits_past_microsecond(std::string_view time);

/// A length of the clock or of the calendar. Weeks start on Monday.
struct Period {
  std::string_view name;
  Duration length;      ///< 0 if it is a number of months.
  std::int64_t months;  ///< 0 if it has a fixed length.

  /// The coarsest bucket that never lies across two of these periods, if any.
  std::optional<TimeUnit> bucket;

  /// The number of the period that holds `time`, and its start.
  [[nodiscard]] std::int64_t number_at(Time time) const;
  [[nodiscard]] Time start_at(Time time) const;
};

std::span<const Period> periods();

/// The position in `periods` of a name such as "day", "Days" or "min".
std::optional<std::size_t> find_period(std::string_view name);

/// A number that can be taken from a time, such as its hour.
struct TimePart {
  std::string_view name;
  std::optional<TimeUnit> bucket;  ///< The coarsest bucket within which it does not change.
  std::int64_t (*of)(Time);
};

std::span<const TimePart> time_parts();
std::optional<std::size_t> find_time_part(std::string_view name);

/// The last day of a month stays within its month.
Time add_months(Time time, std::int64_t months);

/// The coarsest unit that `time` is the start of, if any.
std::optional<TimeUnit> unit_starting_at(Time time);

/// Formats as strftime does. %f is seconds with three decimals if `is_sqlite`, and else
/// microseconds. Throws UsageError for an unknown directive.
std::string format_instant(std::string_view format, Time time, bool is_sqlite);

/// The coarsest bucket within which that text does not change.
std::optional<TimeUnit> bucket_for_format(std::string_view format);

}  // namespace subsum::detail::sql
