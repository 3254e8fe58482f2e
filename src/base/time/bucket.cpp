#include "base/time/bucket.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text/names.h"
#include "base/text/numbers.h"
#include "base/time/time.h"
#include "subsum/error.h"

namespace subsum::detail {

std::optional<Bucket> Bucket::named(std::string_view name) {
  const auto* const unit = std::ranges::find(kTimeUnitNames, name);
  if (unit != kTimeUnitNames.end())
    return Bucket{static_cast<TimeUnit>(unit - kTimeUnitNames.begin())};
  if (name == "second") return Bucket{{}, std::chrono::seconds(1)};
  if (name == "week") return Bucket{TimeUnit::kDay, std::chrono::weeks(1)};
  const std::size_t digits = std::min(name.find('m'), name.size());
  const std::int64_t count = canonical_integer(name.substr(0, digits)).value_or(0);
  const std::string_view word = name.substr(digits);
  if (count < 1 || 1440 % count != 0 ||
      (word != "m" && word != "min" && word != "minute" && word != "minutes"))
    return std::nullopt;
  return Bucket{TimeUnit::kMinute, std::chrono::minutes(count)};
}

std::string Bucket::spell(Time time, const TimeZone& zone) const {
  const Duration offset = is_valid(time) ? zone.offset_at(time) : Duration(0);
  const Time wall = time + offset;
  if (!is_valid(wall)) throw Error(kInvalidTimeMessage);
  const Duration width = length != Duration(0)     ? length
                         : unit == TimeUnit::kHour ? std::chrono::hours(1)
                                                   : Duration(std::chrono::minutes(1));
  const Time start = wall - ((wall - kFirstMonday) % width + width) % width;
  if (unit >= TimeUnit::kDay)
    return format_time(start).substr(0, unit == TimeUnit::kDay     ? 10
                                        : unit == TimeUnit::kMonth ? 7
                                                                   : 4);
  // An hour that comes twice is two buckets. One during which the clocks changed is not.
  return zone.format(zone.from_wall(start, offset));
}

std::string Bucket::description() const {
  if (!unit) return "second";
  if (length == Duration(0)) return std::string(kTimeUnitNames[static_cast<std::size_t>(*unit)]);
  return unit == TimeUnit::kDay ? "week"
                                : fmt::format("{} minutes", length / std::chrono::minutes(1));
}

KeyName::KeyName(std::string_view name, std::span<const std::string> columns) : column(name) {
  const std::size_t colon = name.rfind(':');
  if (colon == 0 || colon == std::string_view::npos) return;
  bucket = Bucket::named(name.substr(colon + 1));
  if (may_be_column() && find_name(columns, name)) bucket.reset();
  if (bucket) column.resize(colon);
}

}  // namespace subsum::detail

std::string subsum::time_bucket(Time time, TimeUnit unit) {
  return detail::Bucket{unit}.spell(time, {});
}
