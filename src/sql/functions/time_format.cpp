#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "base/text/utf8.h"
#include "sql/functions/calendar.h"

namespace subsum::detail::sql {
namespace {

std::int64_t part_of(Time time, std::string_view name) {
  return std::ranges::find(time_parts(), name, &TimePart::name)->of(time);
}

std::string_view name_among(std::string_view names, std::int64_t position) {
  for (; position > 0; --position) names.remove_prefix(names.find(' ') + 1);
  return names.substr(0, names.find(' '));
}

std::string directive_text(char letter, bool is_padded, Time time, bool is_sqlite) {
  const auto padded = [&](std::int64_t number, int width = 2) {
    return fmt::format("{:0{}}", number, is_padded ? width : 1);
  };
  const auto weekday = [&] {
    return name_among("Sunday Monday Tuesday Wednesday Thursday Friday Saturday",
                      part_of(time, "dow"));
  };
  const auto month = [&] {
    return name_among(
        "January February March April May June July August September October November December",
        part_of(time, "month") - 1);
  };
  const auto nested = [&](const char* format) { return format_instant(format, time, is_sqlite); };
  const TimeZone& zone = Locale::current().zone;
  switch (letter) {
    // clang-format off
    case 'Y': return padded(part_of(time, "year"), 4);
    case 'G': return padded(part_of(time, "isoyear"), 4);
    case 'y': return padded(part_of(time, "year") % 100);
    case 'm': return padded(part_of(time, "month"));
    case 'B': return std::string(month());
    case 'b': case 'h': return std::string(month().substr(0, 3));
    case 'V': return padded(part_of(time, "week"));
    case 'U': return padded((part_of(time, "doy") + 6 - part_of(time, "dow")) / 7);
    case 'W': return padded((part_of(time, "doy") + 7 - part_of(time, "isodow")) / 7);
    case 'd': return padded(part_of(time, "day"));
    case 'e': return fmt::format("{:2}", part_of(time, "day"));
    case 'j': return padded(part_of(time, "doy"), 3);
    case 'w': return padded(part_of(time, "dow"), 1);
    case 'u': return padded(part_of(time, "isodow"), 1);
    case 'A': return std::string(weekday());
    case 'a': return std::string(weekday().substr(0, 3));
    case 'H': return padded(part_of(time, "hour"));
    case 'I': return padded((part_of(time, "hour") + 11) % 12 + 1);
    case 'p': return part_of(time, "hour") < 12 ? "AM" : "PM";
    case 'M': return padded(part_of(time, "minute"));
    case 'S': return padded(part_of(time, "second"));
    case 'F': return nested("%Y-%m-%d");
    case 'R': return nested("%H:%M");
    case 'T': return nested("%H:%M:%S");
    case 'Z': return zone.is_utc() ? "UTC" : zone.name();
    case '%': return "%";
    // clang-format on
    case 'f':
      return is_sqlite ? nested("%S.") + padded(part_of(time, "millisecond") % 1000, 3)
                       : padded(part_of(time, "microsecond") % 1'000'000, 6);
    case 'z': {
      const auto minutes = zone.offset_at(zone.from_wall(time)) / std::chrono::minutes(1);
      return fmt::format("{:+05}", minutes / 60 * 100 + minutes % 60);
    }
    case 's':
      return std::to_string(std::chrono::floor<std::chrono::seconds>(zone.from_wall(time))
                                .time_since_epoch()
                                .count());
    case 'J': {
      const auto milliseconds = std::chrono::floor<std::chrono::milliseconds>(zone.from_wall(time));
      return fmt::format("{:.16g}", static_cast<double>(milliseconds.time_since_epoch().count() +
                                                        210'866'760'000'000) /
                                        86'400'000);
    }
    default:
      throw UsageError(fmt::format("{} is not a part of a date format, as %Y, %m and %d are",
                                   excerpt(std::string{'%', letter})));
  }
}

// Calls `directive(letter, is_padded)` for each %x and %-x, and `other(byte)` for the rest.
template <typename Directive, typename Other>
void read_format(std::string_view format, Directive directive, Other other) {
  for (std::size_t at = 0; at < format.size(); ++at) {
    if (format[at] != '%') {
      other(format[at]);
      continue;
    }
    const bool is_padded = !format.substr(at).starts_with("%-");
    at += is_padded ? 1 : 2;
    directive(at < format.size() ? format[at] : ' ', is_padded);
  }
}

}  // namespace

std::string format_instant(std::string_view format, Time time, bool is_sqlite) {
  std::string text;
  read_format(
      format,
      [&](char letter, bool is_padded) {
        text += directive_text(letter, is_padded, time, is_sqlite);
      },
      [&](char byte) { text += byte; });
  return text;
}

std::optional<TimeUnit> bucket_for_format(std::string_view format) {
  // The directives that stay the same within each unit, and within no coarser one.
  constexpr std::array<std::string_view, 5> kLetters{"MR", "HIp", "GVUWdejwuAaF", "mBbh", "YyZz%"};
  std::optional<TimeUnit> bucket = TimeUnit::kYear;
  read_format(
      format,
      [&](char letter, bool /*is_padded*/) {
        std::optional<TimeUnit> own;
        for (std::size_t unit = 0; unit < kLetters.size(); ++unit) {
          if (kLetters[unit].find(letter) != std::string_view::npos)
            own = static_cast<TimeUnit>(unit);
        }
        bucket = std::min(bucket, own);
      },
      [](char /*byte*/) {});
  return bucket;
}

}  // namespace subsum::detail::sql
