#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <variant>

namespace subsum {

/// An exact number, such as "-12.50".
struct Decimal {
  std::string digits;
};

/// A count of 10^-decimals seconds from 1970.
struct Timestamp {
  std::int64_t ticks = 0;
  int decimals = 6;      ///< From 0 to 18.
  bool has_zone = true;  ///< True for an instant in UTC, false for a reading of some local clock.
};

/// A value as a database or a programming language holds it. `std::monostate` is NULL.
using TypedValue = std::variant<std::monostate, std::string, bool, std::int64_t, std::uint64_t,
                                float, double, Decimal, std::chrono::sys_days, Timestamp>;

/// The value as a key, or nothing for NULL. Every front end spells it this way, so their sketches
/// of the same rows have the same keys. See docs/inputs.md.
std::optional<std::string> spell_key(const TypedValue& value);

}  // namespace subsum
