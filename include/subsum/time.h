#pragma once

#include <chrono>
#include <cstdint>
#include <string>
#include <string_view>

namespace subsum {

using Duration = std::chrono::microseconds;

/// An instant, counted from 1970 in UTC. Nothing in subsum depends on the machine's time zone.
using Time = std::chrono::sys_time<Duration>;

enum class TimeUnit : std::uint8_t { kMinute, kHour, kDay, kMonth, kYear };

/// Reads ISO 8601, an epoch number or another unambiguous spelling; see docs/time.md. Throws Error.
Time parse_time(std::string_view text);

/// The same for a time that a user types, which may also be "now". Throws UsageError.
Time parse_time_argument(std::string_view text);

/// Reads a positive length such as 90s, 1.5h or 7d. Throws UsageError.
Duration parse_duration(std::string_view text);

/// The key value of the UTC period that holds `time`: "2013-01-31T05:00:00Z", "2013-01-31",
/// "2013-01" or "2013". Give it to a key column that is named with the unit, such as "ts:hour".
std::string time_bucket(Time time, TimeUnit unit);

}  // namespace subsum
