#include "base/time/time_zone.h"

#include <cctz/time_zone.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>

#include "base/text/names.h"
#include "base/text/utf8.h"
#include "base/time/time.h"

namespace subsum::detail {
namespace {

std::string offset_text(Duration offset) {
  const auto minutes = std::chrono::abs(std::chrono::round<std::chrono::minutes>(offset)).count();
  return fmt::format("{}{:02}:{:02}", offset < Duration(0) ? '-' : '+', minutes / 60, minutes % 60);
}

// A name comes from a stored sketch too, and cctz would open any path. The machine's own zone
// would make answers depend on the machine.
bool is_zone_name(std::string_view name) {
  const auto fits = [](char byte) {
    return std::isalnum(static_cast<unsigned char>(byte)) != 0 ||
           std::string_view("/_+-").find(byte) != std::string_view::npos;
  };
  return name.front() >= 'A' && name.front() <= 'Z' && std::ranges::all_of(name, fits);
}

}  // namespace

struct TimeZone::Rules {
  cctz::time_zone zone;
};

TimeZone::TimeZone(std::string_view name) : name_(name) {
  constexpr std::array<std::string_view, 6> kUtc{"", "utc", "z", "gmt", "etc/utc", "etc/gmt"};
  if (std::ranges::count(kUtc, lower_case(name)) > 0) {
    name_.clear();
    return;
  }
  Rules rules;
  const ParsedTime epoch = read_time(fmt::format("1970-01-01 00:00{}", name), DateOrder::kUnknown);
  if ((name.front() == '+' || name.front() == '-') && epoch.status == ParsedTime::kValid) {
    const Duration offset = Time() - epoch.time;
    name_ = offset == Duration(0) ? "" : offset_text(offset);
    rules.zone = cctz::fixed_time_zone(std::chrono::floor<std::chrono::seconds>(offset));
  } else if (!is_zone_name(name) || !cctz::load_time_zone(name_, &rules.zone)) {
    throw UsageError(fmt::format(
        "{} is not a time zone that this machine's tzdata has, such as Europe/Berlin, nor an "
        "offset such as +05:30",
        excerpt(name)));
  }
  rules_ = std::make_shared<const Rules>(rules);
}

// In whole minutes, which is all that ISO 8601 can spell.
Duration TimeZone::offset_at(Time time) const {
  if (is_utc()) return {};
  const int seconds = rules_->zone.lookup(std::chrono::floor<std::chrono::seconds>(time)).offset;
  return std::chrono::round<std::chrono::minutes>(std::chrono::seconds(seconds));
}

Time TimeZone::from_wall(Time wall) const {
  if (is_utc()) return wall;
  const auto whole = std::chrono::floor<std::chrono::seconds>(wall);
  const auto earlier =
      rules_->zone.lookup(cctz::civil_second() + whole.time_since_epoch().count()).pre;
  return wall - std::chrono::round<std::chrono::minutes>(whole - earlier);
}

std::string TimeZone::format(Time time) const {
  const Duration offset = offset_at(time);
  std::string text = format_time(time + offset);
  return is_utc() ? text : text.replace(text.size() - 1, 1, offset_text(offset));
}

}  // namespace subsum::detail
