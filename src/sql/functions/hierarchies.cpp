// subnet, in_subnet and path_prefix; see docs/sql.md.

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "base/text/numbers.h"
#include "base/text/utf8.h"
#include "sql/functions/address.h"
#include "sql/functions/functions.h"

namespace subsum::detail::sql {
namespace {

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
  const auto address = read_address(text_in(arguments[0]));
  if (!address) return {};
  const std::int64_t bits = std::min(lengths[address->is_v6 ? 1 : 0], address->width());
  return fmt::format("{}/{}", address->masked(bits).text(), bits);
}

Cell in_subnet(Arguments arguments) {
  if (is_null(arguments[1])) return {};
  const auto* given = std::get_if<std::string>(&arguments[1]);
  const std::string text = given == nullptr ? "" : *given;
  const std::size_t slash = text.find('/');
  const auto network =
      text.find_first_of(".:") < slash ? read_address(text.substr(0, slash)) : std::nullopt;
  const std::int64_t width = network ? network->width() : -1;
  const std::int64_t bits =
      slash == std::string::npos ? width : canonical_integer(text.substr(slash + 1)).value_or(-1);
  if (!network || bits < 0 || bits > width)
    throw UsageError(fmt::format("{} is not a subnet such as '10.0.0.0/8'", excerpt(text)));
  const auto address = read_address(text_in(arguments[0]));
  if (!address) return {};
  return truth_cell(address->masked(bits) == network->masked(bits));
}

Cell path_prefix(Arguments arguments) {
  constexpr std::string_view kUsage = "path_prefix takes a path or URL and a number of segments";
  std::int64_t segments = count_in(arguments[1], INT32_MAX, kUsage);
  if (is_null(arguments[0])) return {};
  const std::string text = text_in(arguments[0]);
  const std::string path = text.substr(0, text.find_first_of("?#"));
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
