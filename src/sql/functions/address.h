#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace subsum::detail::sql {

/// An IP address. One of version 4 has only the first four bytes.
struct Address {
  bool is_v6 = false;
  std::array<unsigned char, 16> bytes{};

  [[nodiscard]] std::int64_t width() const { return is_v6 ? 128 : 32; }

  /// With zeros after the first `bits`.
  [[nodiscard]] Address masked(std::int64_t bits) const;

  [[nodiscard]] std::string text() const;

  friend bool operator==(const Address&, const Address&) = default;
};

/// Reads only such as 10.0.0.1, and is quick.
std::optional<Address> plain_address(std::string_view text);

/// Reads an address, which may have a port or be the first of a list; the key of its 16 bytes; or
/// an integer of 32 bits. One of version 4 that is mapped into version 6 is given as version 4.
std::optional<Address> read_address(std::string_view text);

}  // namespace subsum::detail::sql
