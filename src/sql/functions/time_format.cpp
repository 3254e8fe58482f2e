#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <clocale>
#include <ctime>

#include "base/text/utf8.h"
#include "sql/functions/calendar.h"

namespace subsum::detail::sql {
namespace {

// The directives that stay the same within each unit, and within no coarser one.
constexpr std::array<std::string_view, 5> kLetters{"MR", "HIp", "GVUWdejwuAaF", "mBbh", "YyZz%"};

std::optional<TimeUnit> bucket_for(char letter) {
  const auto* const found = std::ranges::find_if(
      kLetters, [&](std::string_view own) { return own.find(letter) < own.size(); });
  return found != kLetters.end() ? std::optional(static_cast<TimeUnit>(found - kLetters.begin()))
                                 : std::nullopt;
}

std::string directive_text(char letter, bool is_padded, Time time, bool is_sqlite) {
  const TimeZone& zone = Locale::current().zone;
  const auto second = std::chrono::floor<std::chrono::seconds>(time);
  const std::time_t wall = second.time_since_epoch().count();
  std::tm parts{};
  gmtime_r(&wall, &parts);
  parts.tm_gmtoff = (second - zone.from_wall(second)) / std::chrono::seconds(1);
  if (letter == 's') return std::to_string(wall - parts.tm_gmtoff);
  if (letter == 'Z') return zone.is_utc() ? "UTC" : zone.name();
  if (letter == 'f') {
    const auto micros = (time - second).count();
    return is_sqlite ? fmt::format("{:02}.{:03}", parts.tm_sec, micros / 1000)
                     : fmt::format("{:06}", micros);
  }
  if (!bucket_for(letter) && letter != 'S' && letter != 'T') {
    throw UsageError(fmt::format("{} is not a part of a date format, as %Y, %m and %d are",
                                 excerpt(std::string{'%', letter})));
  }
  static auto* const english = newlocale(LC_TIME_MASK, "C", nullptr);
  const std::string directive = fmt::format("%{}{}",
                                            !is_padded      ? "-"
                                            : letter == 'Y' ? "4"
                                                            : "",
                                            letter);
  std::array<char, 32> text{};
  return {text.data(), strftime_l(text.data(), text.size(), directive.c_str(), &parts, english)};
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
  std::optional<TimeUnit> bucket = TimeUnit::kYear;
  read_format(
      format,
      [&](char letter, bool /*is_padded*/) { bucket = std::min(bucket, bucket_for(letter)); },
      [](char /*byte*/) {});
  return bucket;
}

}  // namespace subsum::detail::sql
