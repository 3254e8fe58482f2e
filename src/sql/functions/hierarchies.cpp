// subnet, in_subnet and path_prefix; see docs/sql.md.

#include <arpa/inet.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "base/text/numbers.h"
#include "base/text/utf8.h"
#include "sql/functions/functions.h"

namespace subsum::detail::sql {
namespace {

struct Address {
  bool is_v6 = false;
  std::array<unsigned char, 16> bytes{};

  [[nodiscard]] std::int64_t width() const { return is_v6 ? 128 : 32; }

  [[nodiscard]] Address masked(std::int64_t bits) const {
    Address network = *this;
    for (unsigned char& byte : network.bytes) {
      byte &= static_cast<unsigned char>(0xff00 >> std::clamp<std::int64_t>(bits, 0, 8));
      bits -= 8;
    }
    return network;
  }

  friend bool operator==(const Address&, const Address&) = default;
};

// Takes the address out of 10.0.0.1:443, [::1]:443 and [::1].
std::string without_port(const std::string& text) {
  const std::size_t colon = text.rfind(':');
  const bool has_port = colon != std::string::npos && colon + 1 < text.size() &&
                        text.find_first_not_of("0123456789", colon + 1) == std::string::npos &&
                        (text.find(':') == colon || text[colon - 1] == ']');
  const std::string host = has_port ? text.substr(0, colon) : text;
  return host.starts_with('[') && host.ends_with(']') ? host.substr(1, host.size() - 2) : host;
}

// An IPv4 address may also be an integer, or be mapped into IPv6.
std::optional<Address> address_in(const Cell& cell) {
  const auto* text = std::get_if<std::string>(&cell);
  const auto* integer = std::get_if<std::int64_t>(&cell);
  const auto number = integer != nullptr ? *integer
                      : text != nullptr  ? canonical_integer(*text)
                                         : std::nullopt;
  Address address;
  if (number && *number >= 0 && *number <= 0xffffffff) {
    for (std::size_t byte = 0; byte < 4; ++byte)
      address.bytes[byte] = static_cast<unsigned char>(*number >> (24 - 8 * byte));
    return address;
  }
  if (text == nullptr || text->find('\0') != std::string::npos) return std::nullopt;
  const std::string host = without_port(*text);
  if (inet_pton(AF_INET, host.c_str(), address.bytes.data()) == 1) return address;
  if (inet_pton(AF_INET6, host.substr(0, host.find('%')).c_str(), address.bytes.data()) != 1)
    return std::nullopt;
  constexpr std::array<unsigned char, 12> kMapped{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff};
  const auto& bytes = address.bytes;
  if (std::equal(kMapped.begin(), kMapped.end(), bytes.begin()))
    return Address{false, {bytes[12], bytes[13], bytes[14], bytes[15]}};
  return Address{true, bytes};
}

std::int64_t count_in(const Cell& cell, std::int64_t most, std::string_view usage) {
  const auto* count = std::get_if<std::int64_t>(&cell);
  if (count == nullptr || *count < 0 || *count > most) throw UsageError(std::string(usage));
  return *count;
}

Cell subnet(Arguments arguments) {
  constexpr std::string_view kUsage =
      "subnet takes an address and a prefix length from 0 to 128, or one for IPv4 and one for IPv6";
  const std::array lengths{count_in(arguments[1], 128, kUsage),
                           count_in(arguments.back(), 128, kUsage)};
  const auto address = address_in(arguments[0]);
  if (!address) return {};
  const std::int64_t bits = std::min(lengths[address->is_v6 ? 1 : 0], address->width());
  std::array<char, INET6_ADDRSTRLEN> text{};
  inet_ntop(address->is_v6 ? AF_INET6 : AF_INET, address->masked(bits).bytes.data(), text.data(),
            text.size());
  return fmt::format("{}/{}", text.data(), bits);
}

Cell in_subnet(Arguments arguments) {
  if (is_null(arguments[1])) return {};
  const auto* given = std::get_if<std::string>(&arguments[1]);
  const std::string text = given == nullptr ? "" : *given;
  const std::size_t slash = text.find('/');
  const auto network =
      text.find_first_of(".:") < slash ? address_in(text.substr(0, slash)) : std::nullopt;
  const std::int64_t width = network ? network->width() : -1;
  const std::int64_t bits =
      slash == std::string::npos ? width : canonical_integer(text.substr(slash + 1)).value_or(-1);
  if (!network || bits < 0 || bits > width)
    throw UsageError(fmt::format("{} is not a subnet such as '10.0.0.0/8'", excerpt(text)));
  const auto address = address_in(arguments[0]);
  if (!address) return {};
  return truth_cell(address->masked(bits) == network->masked(bits));
}

Cell path_prefix(Arguments arguments) {
  constexpr std::string_view kUsage = "path_prefix takes a path or URL and a number of segments";
  std::int64_t segments = count_in(arguments[1], INT32_MAX, kUsage);
  const auto* text = std::get_if<std::string>(&arguments.front());
  if (text == nullptr) return arguments[0];
  const std::string path = text->substr(0, text->find_first_of("?#"));
  const std::size_t scheme = path.find("://");
  const bool is_url = scheme != std::string::npos && path.find('/') > scheme;
  std::size_t end = is_url ? std::min(path.find('/', scheme + 3), path.size()) : 0;
  for (; segments > 0 && path.find_first_not_of('/', end) != std::string::npos; --segments) {
    end = std::min(path.find('/', path.find_first_not_of('/', end)), path.size());
  }
  return end == 0 && path.starts_with('/') ? "/" : path.substr(0, end);
}

}  // namespace

std::span<const Function> hierarchy_functions() {
  static constexpr std::array kFunctions{Function{"subnet", subnet, true},
                                         Function{"in_subnet", in_subnet, true},
                                         Function{"path_prefix", path_prefix, true}};
  return kFunctions;
}

}  // namespace subsum::detail::sql
