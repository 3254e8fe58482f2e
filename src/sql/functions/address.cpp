#include "sql/functions/address.h"

#include <arpa/inet.h>

#include <algorithm>
#include <charconv>

#include "base/text/numbers.h"

namespace subsum::detail::sql {
namespace {

using Bytes = std::array<unsigned char, 16>;

// A binary key is in hexadecimal, unless it happens to be UTF-8. Then only a control character
// tells it from a word of 16 letters, and every network in use starts with one.
std::optional<Bytes> binary_address(std::string_view key) {
  Bytes bytes{};
  const auto is_control = [](unsigned char byte) { return byte < ' '; };
  if (key.size() == bytes.size() && std::ranges::any_of(key, is_control)) {
    std::ranges::copy(key, bytes.begin());
    return bytes;
  }
  if (key.size() != 2 + 2 * bytes.size() || !key.starts_with("\\x")) return std::nullopt;
  for (const char* digits = key.data() + 2; unsigned char& byte : bytes) {
    if (std::from_chars(digits, digits + 2, byte, 16).ptr != digits + 2) return std::nullopt;
    digits += 2;
  }
  return bytes;
}

// Takes the address out of 10.0.0.1:443, [::1]:443, fe80::1%eth0, a, b and ["a","b"].
std::string_view first_host(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of("[{\"' "), text.size()));
  text = text.substr(0, text.find_first_of("]}\"' ,%"));
  const std::size_t colon = text.find(':');
  const bool has_port = text.find('.') < colon && colon < text.size() - 1 &&
                        std::ranges::all_of(text.substr(colon + 1), is_digit);
  return has_port ? text.substr(0, colon) : text;
}

}  // namespace

Address Address::masked(std::int64_t bits) const {
  Address network = *this;
  for (unsigned char& byte : network.bytes) {
    byte &= static_cast<unsigned char>(0xff00 >> std::clamp<std::int64_t>(bits, 0, 8));
    bits -= 8;
  }
  return network;
}

std::string Address::text() const {
  std::array<char, INET6_ADDRSTRLEN> text{};
  return inet_ntop(is_v6 ? AF_INET6 : AF_INET, bytes.data(), text.data(), text.size());
}

std::optional<Address> plain_address(std::string_view text) {
  std::array<char, INET_ADDRSTRLEN> terminated{};
  if (text.size() >= terminated.size() || text.find('\0') != std::string_view::npos)
    return std::nullopt;
  text.copy(terminated.data(), text.size());
  Address address;
  return inet_pton(AF_INET, terminated.data(), address.bytes.data()) == 1 ? std::optional(address)
                                                                          : std::nullopt;
}

std::optional<Address> read_address(std::string_view text) {
  if (const auto plain = plain_address(text)) return plain;
  Address address;
  const auto number = canonical_integer(without_point_zero(text));
  if (number && *number >= 0 && *number <= 0xffffffff) {
    for (std::size_t byte = 0; byte < 4; ++byte)
      address.bytes[byte] = static_cast<unsigned char>(*number >> (24 - 8 * byte));
    return address;
  }
  std::optional<Bytes> bytes = binary_address(text);
  if (!bytes) {
    const std::string host(first_host(text));
    if (const auto plain = plain_address(host)) return plain;
    if (host.find('\0') != std::string::npos) return std::nullopt;
    if (inet_pton(AF_INET6, host.c_str(), bytes.emplace().data()) != 1) return std::nullopt;
  }
  constexpr std::array<unsigned char, 12> kMapped{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff};
  if (!std::equal(kMapped.begin(), kMapped.end(), bytes->begin())) return Address{true, *bytes};
  std::copy(bytes->begin() + kMapped.size(), bytes->end(), address.bytes.begin());
  return address;
}

}  // namespace subsum::detail::sql
