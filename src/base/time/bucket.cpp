#include "base/time/bucket.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "base/text/names.h"
#include "base/text/numbers.h"
#include "base/text/value_kinds.h"
#include "base/time/time.h"
#include "subsum/error.h"

namespace subsum::detail {
namespace {

// A month and a year count as a day, which they are made of.
Duration width_of(const Bucket& bucket) {
  if (bucket.length != Duration(0)) return bucket.length;
  if (bucket.unit >= TimeUnit::kDay) return std::chrono::days(1);
  return bucket.unit == TimeUnit::kHour ? std::chrono::hours(1) : Duration(std::chrono::minutes(1));
}

Time wall_start(const Bucket& bucket, Time wall) {
  if (bucket.unit >= TimeUnit::kMonth) {
    const std::chrono::year_month_day date(std::chrono::floor<std::chrono::days>(wall));
    const bool is_year = bucket.unit == TimeUnit::kYear;
    return std::chrono::sys_days(date.year() / (is_year ? std::chrono::January : date.month()) / 1);
  }
  const Duration width = width_of(bucket);
  return wall - ((wall - kFirstMonday) % width + width) % width;
}

}  // namespace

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
  const Time start = wall_start(*this, wall);
  if (unit >= TimeUnit::kDay)
    return format_time(start).substr(0, unit == TimeUnit::kDay     ? 10
                                        : unit == TimeUnit::kMonth ? 7
                                                                   : 4);
  // An hour that comes twice is two buckets. One during which the clocks changed is not.
  return zone.format(zone.from_wall(start, offset));
}

Time Bucket::start_at(Time time, const TimeZone& zone) const {
  const Duration offset = zone.offset_at(time);
  const Time start = wall_start(*this, time + offset);
  return unit >= TimeUnit::kDay ? zone.from_wall(start) : zone.from_wall(start, offset);
}

std::string Bucket::description() const {
  if (!unit) return "second";
  if (length == Duration(0)) return std::string(kTimeUnitNames[static_cast<std::size_t>(*unit)]);
  return unit == TimeUnit::kDay ? "week"
                                : fmt::format("{} minutes", length / std::chrono::minutes(1));
}

std::string Bucket::name() const {
  if (unit != TimeUnit::kMinute || length == Duration(0)) return description();
  return fmt::format("{}min", length / std::chrono::minutes(1));
}

bool Bucket::fits_in(const Bucket& other) const {
  if (unit >= TimeUnit::kMonth) return unit <= other.unit;
  return width_of(other) % width_of(*this) == Duration(0);
}

std::optional<Bucket> Bucket::shared_with(const Bucket& other) const {
  if (fits_in(other) && other.fits_in(*this)) return std::max(*this, other);
  if (fits_in(other)) return other;
  if (other.fits_in(*this)) return *this;
  if (unit >= TimeUnit::kDay) return std::nullopt;
  return Bucket{TimeUnit::kMinute,
                Duration(std::lcm(width_of(*this).count(), width_of(other).count()))};
}

std::optional<Bucket> Bucket::coarser() const {
  for (const TimeUnit next : {TimeUnit::kHour, TimeUnit::kDay, TimeUnit::kMonth, TimeUnit::kYear}) {
    if (fits_in({next}) && !Bucket{next}.fits_in(*this)) return Bucket{next};
  }
  return std::nullopt;
}

Cuts::Cuts(std::optional<TimeUnit> of_unit, std::optional<Duration> each)
    : unit(of_unit), step(each.value_or(width_of({of_unit}))) {}

bool Cuts::spare(const Bucket& bucket) const {
  return unit && bucket.unit <= unit &&
         (bucket.length == Duration(0) || step % bucket.length == Duration(0));
}

Cuts Cuts::with(const Cuts& other) const {
  return Cuts(std::min(unit, other.unit), Duration(std::gcd(step.count(), other.step.count())));
}

std::string Coarsener::operator()(std::string_view value) const {
  const bool is_iso = ValueKinds::kind_of(value) == ValueKinds::kTime;
  const ParsedTime parsed = is_iso ? read_time(value, DateOrder::kUnknown) : ParsedTime();
  const bool is_date_in_hours = value.size() <= 10 && spelling.unit < TimeUnit::kDay;
  if (parsed.status != ParsedTime::kValid || is_date_in_hours) return std::string(value);
  const Time time = parsed.in(zone);
  if (!is_valid(time) || !is_valid(zone.to_wall(time))) return std::string(value);
  const Time start = bucket.start_at(time, zone);
  return is_valid(start) ? spelling.spell(start, zone) : std::string(value);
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
