#pragma once

#include <memory>
#include <string>
#include <string_view>

#include "subsum/time.h"

namespace subsum::detail {

/// A zone's rules. A *wall time* is what its clocks read, held as if that were a time in UTC.
class TimeZone {
 public:
  TimeZone() = default;

  /// Takes a name such as Europe/Berlin, or an offset such as +05:30. No text means UTC. Throws
  /// UsageError if the machine's zone database lacks the name.
  explicit TimeZone(std::string_view name);

  /// Empty for UTC, however that was spelled.
  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] bool is_utc() const { return name_.empty(); }

  [[nodiscard]] Duration offset_at(Time time) const;
  [[nodiscard]] Time to_wall(Time time) const { return time + offset_at(time); }

  /// A wall time that comes twice is the earlier. One that is skipped takes the old offset.
  [[nodiscard]] Time from_wall(Time wall) const;

  /// The same, but the one with this offset if there is one.
  [[nodiscard]] Time from_wall(Time wall, Duration offset) const {
    return offset_at(wall - offset) == offset ? wall - offset : from_wall(wall);
  }

  /// ISO 8601, with the zone's offset at that time.
  [[nodiscard]] std::string format(Time time) const;

 private:
  struct Rules;

  std::string name_;
  std::shared_ptr<const Rules> rules_;
};

}  // namespace subsum::detail
