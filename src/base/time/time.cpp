#include "base/time/time.h"

#include <fast_float/fast_float.h>
#include <fmt/compile.h>
#include <fmt/format.h>

#include <array>
#include <cmath>

#include "base/text/utf8.h"
#include "subsum/error.h"

namespace subsum::detail {
namespace {

namespace chrono = std::chrono;

constexpr std::array<std::pair<std::string_view, Duration>, 7> kDurationUnits{{
    {"w", chrono::weeks(1)},
    {"d", chrono::days(1)},
    {"h", chrono::hours(1)},
    {"m", chrono::minutes(1)},
    {"s", chrono::seconds(1)},
    {"ms", chrono::milliseconds(1)},
    {"us", Duration(1)},
}};

}  // namespace

bool is_valid(Time time) { return are_valid({&time, 1}); }

// It gathers the signs of differences, which compilers turn into vector code.
bool are_valid(std::span<const Time> times) {
  const auto ticks_at = [](Time time) {
    return static_cast<std::uint64_t>(time.time_since_epoch().count());
  };
  const std::uint64_t first = ticks_at(chrono::sys_days(chrono::year(1) / 1 / 1));
  const std::uint64_t last = ticks_at(chrono::sys_days(chrono::year(10000) / 1 / 1)) - 1;
  std::uint64_t signs = 0;
  for (const Time time : times) signs |= (ticks_at(time) - first) | (last - ticks_at(time));
  return signs >> 63 == 0;
}

std::string format_time(Time time) {
  const auto day = chrono::floor<chrono::days>(time);
  const chrono::year_month_day date(day);
  const chrono::hh_mm_ss clock(time - day);
  std::string text =
      fmt::format(FMT_COMPILE("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}"), static_cast<int>(date.year()),
                  static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()),
                  clock.hours().count(), clock.minutes().count(), clock.seconds().count());
  if (clock.subseconds().count() != 0) {
    text += fmt::format(".{:06}", clock.subseconds().count());
    text.erase(text.find_last_not_of('0') + 1);
  }
  return text + 'Z';
}

std::string spell_moment(std::int64_t ticks, std::int64_t scale, char separator) {
  std::int64_t per_second = 1;
  for (std::int64_t digit = 0; digit < scale; ++digit) per_second *= 10;
  const std::int64_t fraction = (ticks % per_second + per_second) % per_second;
  const std::int64_t seconds = ticks / per_second - (ticks % per_second < 0 ? 1 : 0);
  // The calendar repeats every 400 years.
  constexpr std::int64_t kCycle = std::int64_t{146097} * 86400;
  std::string text = format_time(Time(chrono::seconds(seconds % kCycle)));
  text.pop_back();
  text[10] = separator;
  if (seconds / kCycle != 0)
    text.replace(0, 4, fmt::format("{:04}", std::stoll(text) + 400 * (seconds / kCycle)));
  if (fraction == 0) return text;
  text += fmt::format(".{:0{}}", fraction, scale);
  return text.erase(text.find_last_not_of('0') + 1);
}

std::string format_duration(Duration duration) {
  for (const auto& [name, unit] : kDurationUnits) {
    if (duration % unit == Duration(0)) return fmt::format("{}{}", duration / unit, name);
  }
  return {};
}

}  // namespace subsum::detail

namespace subsum {

Time parse_time_argument(std::string_view text) {
  if (text == "now") return std::chrono::floor<Duration>(std::chrono::system_clock::now());
  try {
    return parse_time(text);
  } catch (const Error& error) {
    throw UsageError(error.what());
  }
}

Duration parse_duration(std::string_view text) {
  double count = 0;
  const char* end = fast_float::from_chars(text.data(), text.data() + text.size(), count).ptr;
  for (const auto& [name, unit] : detail::kDurationUnits) {
    const double micros = std::round(count * static_cast<double>(unit.count()));
    if (detail::trimmed({end, text.data() + text.size()}) == name && micros >= 1 && micros <= 1e18)
      return Duration(static_cast<std::int64_t>(micros));
  }
  throw UsageError(fmt::format("{} is not a length of time such as 500ms, 30s, 15m, 1.5h, 7d or 2w",
                               detail::excerpt(text)));
}

}  // namespace subsum
