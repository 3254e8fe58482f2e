#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "base/time/time_zone.h"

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
    kMayBeHour,   ///< Likewise, for ten or twelve digits that spell a date and an hour or minute.
  };
  Status status = kInvalid;
  Time time = {};
  bool has_zone = false;  ///< It had an offset, or was counted from 1970.

  /// Such digits are common among epoch times, so one value alone says nothing against that.
  [[nodiscard]] bool is_valid_alone() const { return status == kValid || status == kMayBeHour; }

  /// The time, if one without an offset is in this zone.
  [[nodiscard]] Time in(const TimeZone& zone) const {
    return has_zone ? time : zone.from_wall(time);
  }
};

/// Times from the year 1 to 9999. One without an offset is in UTC.
ParsedTime read_time(std::string_view text, DateOrder order);

/// Why a time could not be read, to follow its text in a message.
std::string_view time_problem(ParsedTime::Status status);

/// True within the years 1 to 9999.
bool is_valid(Time time);
bool are_valid(std::span<const Time> times);

constexpr const char* kInvalidTimeMessage = "a time must be in the years 1 to 9999";

/// ISO 8601 in UTC, with as many decimals as it needs.
std::string format_time(Time time);

/// "2024-01-31 12:00:00.25", from a count of 10^-scale seconds. Every 64-bit count has a spelling,
/// far outside the usual years too.
std::string spell_moment(std::int64_t ticks, std::int64_t scale, char separator);

/// In the largest unit that divides it, such as "90s" or "2w".
std::string format_duration(Duration duration);

}  // namespace subsum::detail
