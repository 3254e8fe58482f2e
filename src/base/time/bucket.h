#pragma once

#include <array>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "base/time/time_zone.h"

namespace subsum::detail {

/// In the order of the enumeration.
inline constexpr std::array<std::string_view, 5> kTimeUnitNames{"minute", "hour", "day", "month",
                                                                "year"};

/// Weeks start on a Monday, and every other bucket of a fixed length starts then too.
constexpr Time kFirstMonday = std::chrono::sys_days(std::chrono::days(4));

/// The periods into which a key column puts times.
struct Bucket {
  /// Reads a TimeUnit's name, "second", "week", or minutes that divide a day, such as "5min".
  static std::optional<Bucket> named(std::string_view name);

  /// The coarsest unit that each bucket is made of. Empty for a second.
  std::optional<TimeUnit> unit;

  /// 0 if a bucket is just one such unit.
  Duration length = {};

  /// The key value of the bucket that holds a time. Throws Error outside the years 1 to 9999.
  [[nodiscard]] std::string spell(Time time, const TimeZone& zone) const;

  /// The instant at which that bucket starts.
  [[nodiscard]] Time start_at(Time time, const TimeZone& zone) const;

  /// For messages, such as "week" or "5 minutes".
  [[nodiscard]] std::string description() const;

  /// What `named` reads, such as "week" or "5min".
  [[nodiscard]] std::string name() const;

  /// True if each of these buckets lies within one of the other's.
  [[nodiscard]] bool fits_in(const Bucket& other) const;

  /// The finest bucket that both fit in. A week and a month have none.
  [[nodiscard]] std::optional<Bucket> shared_with(const Bucket& other) const;

  /// The first of an hour, a day, a month and a year that is made of several of these.
  [[nodiscard]] std::optional<Bucket> coarser() const;

  friend auto operator<=>(const Bucket&, const Bucket&) = default;
};

/// The instants at which the result of some use of a time may change. By default that is any.
struct Cuts {
  Cuts() = default;

  /// At the starts of a unit, or only at those that are a multiple of `each` from kFirstMonday.
  explicit Cuts(std::optional<TimeUnit> of_unit, std::optional<Duration> each = {});

  /// True if none falls inside such a bucket.
  [[nodiscard]] bool spare(const Bucket& bucket) const;

  /// Those of either.
  [[nodiscard]] Cuts with(const Cuts& other) const;

  std::optional<TimeUnit> unit;
  Duration step = {};
};

/// Puts the values of a key column into coarser buckets.
struct Coarsener {
  /// Its result is how `spelling` writes the start of the value's bucket. Any value that is not an
  /// ISO time stays as it is.
  [[nodiscard]] std::string operator()(std::string_view value) const;

  Bucket bucket;
  Bucket spelling;
  TimeZone zone;
};

/// A key column's name, split into the input column and its bucket, if any.
struct KeyName {
  /// A name such as "load:5m" may also be a column's own. It is that if it is among `columns`,
  /// unless it ends in a TimeUnit's name.
  explicit KeyName(std::string_view name, std::span<const std::string> columns = {});

  /// True if `columns` could have changed its meaning.
  [[nodiscard]] bool may_be_column() const { return bucket && bucket->length != Duration(0); }

  std::string column;
  std::optional<Bucket> bucket;
};

}  // namespace subsum::detail
