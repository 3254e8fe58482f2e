#include <algorithm>
#include <cmath>
#include <cstring>

#include "base/text/numbers.h"
#include "ingest/logs/logs.h"

namespace subsum::detail {
namespace {

// Within this file, as in the log, "-" is NULL.
constexpr std::string_view kDash = "-";

bool is_dash(std::string_view text) { return text.size() == 1 && text[0] == '-'; }

// A request may be "-" or any garbage that a client sent, and then has no parts.
std::string_view part_of_request(std::string_view request, Conversion part) {
  const auto* const end = std::ranges::find_if_not(request, [](char byte) {
    return (byte >= 'A' && byte <= 'Z') || byte == '-' || byte == '_';
  });
  const std::string_view method(request.begin(), end);
  if (method.empty() || is_dash(method) || end == request.end() || *end != ' ') return kDash;
  if (part == Conversion::kMethod) return method;
  const std::string_view rest = request.substr(method.size() + 1);
  // The usual ending spares a search.
  const bool is_usual = rest.size() > 9 && std::memcmp(&rest[rest.size() - 9], " HTTP/1.1", 9) == 0;
  const std::size_t last_space = is_usual ? rest.size() - 9 : rest.rfind(' ');
  const bool has_protocol = last_space != std::string_view::npos && rest.size() - last_space >= 6 &&
                            std::memcmp(&rest[last_space], " HTTP/", 6) == 0;
  if (part == Conversion::kTarget) return has_protocol ? rest.substr(0, last_space) : rest;
  return has_protocol ? rest.substr(last_space + 1) : kDash;
}

// Takes 10.0.0.1:80 and [::1]:80. Without brackets, the last number after a colon is the port, or
// as nfdump has it, the one after a point.
std::pair<std::string_view, std::string_view> split_endpoint(std::string_view text) {
  std::size_t split = text.rfind(':');
  if (split == std::string_view::npos || text.ends_with(']')) split = text.size();
  const std::size_t point = text.find('.', split);
  if (text.find(':') < split && point != std::string_view::npos) {
    if (std::ranges::count(text, '.') == 3) return {text, kDash};
    split = std::ranges::count(text, '.') > 3 ? text.rfind('.') : point;
  }
  std::string_view address = text.substr(0, split);
  if (address.starts_with('[') && address.ends_with(']'))
    address = address.substr(1, address.size() - 2);
  return {address, split == text.size() ? kDash : text.substr(split + 1)};
}

// CONNECT has a host and no path.
std::string_view part_of_url(std::string_view url, Conversion part) {
  if (url.starts_with('/') || url == "*") return part == Conversion::kUrlPath ? url : kDash;
  const std::size_t scheme = url.find("://");
  if (scheme != std::string_view::npos) url.remove_prefix(scheme + 3);
  const std::size_t path = url.find_first_of("/?");
  if (part == Conversion::kUrlHost) return split_endpoint(url.substr(0, path)).first;
  return path != std::string_view::npos     ? url.substr(path)
         : scheme != std::string_view::npos ? "/"
                                            : kDash;
}

std::string_view divided(std::string_view text, double by, TextArena& arena) {
  const double number = read_short_number(text, true);
  return std::isnan(number) ? text : arena.copy(spell_real(number / by));
}

// One number for each server that nginx tried. It gives times in thousandths.
std::string_view total_of(std::string_view list, TextArena& arena) {
  if (list.find_first_of(",:") == std::string_view::npos) return list;
  std::optional<double> thousandths;
  while (!list.empty()) {
    const std::string_view item = list.substr(0, list.find_first_of(",: "));
    if (const double number = read_short_number(item, true); !std::isnan(number))
      thousandths = thousandths.value_or(0) + std::round(1000 * number);
    list.remove_prefix(std::min(item.size() + 1, list.size()));
  }
  return thousandths ? arena.copy(spell_real(*thousandths / 1000)) : kDash;
}

// The seconds in a length of time such as 00:01:01.500. nfdump gives it to the thousandth.
std::string_view seconds_in(std::string_view clock, TextArena& arena) {
  double thousandths = 0;
  for (std::string_view rest = clock; !rest.empty();) {
    const std::string_view part = rest.substr(0, rest.find(':'));
    thousandths = 60 * thousandths + std::round(1000 * read_short_number(part, true));
    rest.remove_prefix(std::min(part.size() + 1, rest.size()));
  }
  return std::isnan(thousandths) ? clock : arena.copy(spell_real(thousandths / 1000));
}

void convert(std::span<std::string_view> texts, std::span<const std::string_view> before,
             Conversion conversion, TextArena& arena) {
  using enum Conversion;
  using Text = std::string_view;
  const auto each = [&](auto converted) {
    for (Text& text : texts) {
      if (text.data() != nullptr && !is_dash(text)) text = converted(text);
    }
  };
  switch (conversion) {
    // clang-format off
    case kMethod: case kTarget: case kProtocol:
      return each([&](Text text) { return part_of_request(text, conversion); });
    case kUrlPath: case kUrlHost: return each([&](Text text) { return part_of_url(text, conversion); });
    case kFirstOfList: return each([](Text text) { return text.substr(0, text.find(',')); });
    case kAddress: return each([](Text text) { return split_endpoint(text).first; });
    case kPort: return each([](Text text) { return split_endpoint(text).second; });
    case kTotalOfList: return each([&](Text text) { return total_of(text, arena); });
    case kFromMilliseconds: return each([&](Text text) { return divided(text, 1e3, arena); });
    case kFromMicroseconds: return each([&](Text text) { return divided(text, 1e6, arena); });
    case kFromClock: return each([&](Text text) { return seconds_in(text, arena); });
    case kTime: return;
    // clang-format on
    case kDashIsZero:
      std::ranges::replace_if(texts, is_dash, Text("0"));
      return;
    case kWithDate:
      return each([&](const Text& text) {
        const Text date = before[static_cast<std::size_t>(&text - texts.data())];
        return arena.copy(std::string(date).append("T").append(text).append("Z"));
      });
    case kMinusOneIsNull:  // HAProxy marks with a plus what was logged early.
      return each([](Text text) {
        return text == "-1" ? kDash : text.substr(text.starts_with('+') ? 1 : 0);
      });
    case kFromWholeMilliseconds:
      return each(
          [&](Text text) { return divided(text, text.find('.') == Text::npos ? 1e3 : 1, arena); });
  }
}

}  // namespace

void convert_fields(std::span<std::string_view> texts, std::span<const std::string_view> before,
                    std::span<const Conversion> conversions, TextArena& arena) {
  for (const Conversion conversion : conversions) convert(texts, before, conversion, arena);
  std::ranges::replace_if(texts, is_dash, std::string_view());
}

}  // namespace subsum::detail
