#pragma once

#include <cstdint>
#include <string_view>

namespace subsum::detail {

/// The kinds of value that a column has, as a set of bits. They decide its type in a result.
struct ValueKinds {
  enum Kind : std::uint8_t {
    kInteger = 1,  ///< The first four are the styles of numbers.
    kReal = 2,
    kDigits = 4,
    kCode = 8,
    kBoolean = 16,  ///< true or false, in any letter case.
    kLetter = 32,   ///< t or f, as PostgreSQL prints booleans.
    kTime = 64,     ///< Starts as an ISO date does, with a year and a month.
    kWord = 128,    ///< Anything else.
  };
  static constexpr unsigned kNumbers = kInteger | kReal | kDigits | kCode;

  static Kind kind_of(std::string_view value);

  /// True if the value is of these kinds, and is one with some other spelling: 7, 7.0 or an ISO
  /// time.
  [[nodiscard]] bool can_respell(std::string_view value) const;

  [[nodiscard]] bool has(unsigned kinds) const { return (bits & kinds) != 0; }
  [[nodiscard]] bool has_only(unsigned kinds) const { return (bits & ~kinds) == 0; }
  void add(unsigned kinds) { bits = static_cast<std::uint8_t>(bits | kinds); }

  friend bool operator==(ValueKinds, ValueKinds) = default;

  std::uint8_t bits = 0;
};

}  // namespace subsum::detail
