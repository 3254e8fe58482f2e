#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "subsum/time.h"

namespace subsum::detail {

/// How to read dates made of numbers alone.
enum class DateOrder : std::uint8_t {
  kUnknown,  ///< Refuse those that can be read in two ways.
  kYearFirst,
  kDayFirst,
  kMonthFirst,
  kEpoch,   ///< Eight digits are seconds, not a date.
  kSerial,  ///< Numbers are days from 1899-12-30, as in a spreadsheet.
};

struct ParsedTime {
  enum Status : std::uint8_t {
    kValid,
    kInvalid,
    kNeedsOrder,  ///< Such as 01/02/2024, or 13/02/2024, which a file may mix with it.
    kMayBeDate,   ///< Read as epoch seconds, but its eight digits also spell a date.
  };
  Status status = kInvalid;
  Time time = {};
};

/// Times from the year 1 to 9999. One without an offset is in UTC.
ParsedTime read_time(std::string_view text, DateOrder order);

/// Why a time could not be read, to follow its text in a message.
std::string_view time_problem(ParsedTime::Status status);

bool is_valid(Time time);

/// ISO 8601 in UTC, with as many decimals as it needs.
std::string format_time(Time time);

/// "2024-01-31 12:00:00.25", from a count of 10^-scale seconds. Every 64-bit count has a spelling,
/// far outside the usual years too.
std::string spell_moment(std::int64_t ticks, std::int64_t scale, char separator);

std::string format_duration(Duration duration);

/// In the order of the enumeration.
inline constexpr std::array<std::string_view, 5> kTimeUnitNames{"minute", "hour", "day", "month",
                                                                "year"};

/// A key column's name, split into the input column and the unit that buckets it, if any.
struct KeyName {
  explicit KeyName(std::string_view name);

  std::string column;
  std::optional<TimeUnit> unit;
};

}  // namespace subsum::detail
