#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <vector>

#include "base/text/numbers.h"
#include "base/text/utf8.h"
#include "sql/functions/functions.h"
#include "sql/limits.h"

namespace subsum::detail::sql {
namespace {

// The offset of each character, and then the end. An invalid byte counts as a character.
std::vector<std::size_t> character_offsets(std::string_view text) {
  std::vector<std::size_t> offsets{0};
  while (offsets.back() < text.size()) {
    const std::size_t size = first_character(text.substr(offsets.back())).size;
    offsets.push_back(offsets.back() + std::max<std::size_t>(size, 1));
  }
  return offsets;
}

void check_size(double bytes) {
  if (bytes > static_cast<double>(kMostTextBytes))
    throw UsageError(
        fmt::format("a text value would be over the limit of {} bytes", kMostTextBytes));
}

Cell as_text(Arguments arguments) { return text_in(arguments[0]); }
Cell whole_text(Arguments arguments) { return text_in(without_point(arguments[0])); }

Cell boolean_text(Arguments arguments) {
  return std::string(spell_boolean(number_in(arguments[0]) != 0.0));
}

// The first argument goes between the others. NULLs are skipped.
Cell concat(Arguments arguments) {
  if (is_null(arguments[0])) return {};
  std::vector<std::string> parts;
  for (const Cell& cell : arguments.subspan(1)) {
    if (!is_null(cell)) parts.push_back(text_in(cell));
  }
  const std::string separator = text_in(arguments[0]);
  check_size(static_cast<double>(parts.size() * separator.size()));
  return fmt::format("{}", fmt::join(parts, separator));
}

// Parts count from 1, or back from -1.
Cell split_part(Arguments arguments) {
  const std::string text = text_in(arguments[0]);
  const std::string separator = text_in(arguments[1]);
  check_search(text.size(), separator.size());
  std::vector<std::string_view> parts;
  for (std::string_view rest = text;;) {
    const std::size_t end = separator.empty() ? std::string_view::npos : rest.find(separator);
    parts.push_back(rest.substr(0, end));
    if (end == std::string_view::npos) break;
    rest.remove_prefix(end + separator.size());
  }
  const std::int64_t wanted = integer_in(arguments[2]);
  const std::int64_t index = wanted < 0 ? std::ssize(parts) + wanted : wanted - 1;
  return std::string(
      index >= 0 && index < std::ssize(parts) ? parts[static_cast<std::size_t>(index)] : "");
}

Cell starts_with(Arguments arguments) {
  return truth_cell(text_in(arguments[0]).starts_with(text_in(arguments[1])));
}

Cell ends_with(Arguments arguments) {
  return truth_cell(text_in(arguments[0]).ends_with(text_in(arguments[1])));
}

Cell contains(Arguments arguments) {
  const std::string text = text_in(arguments[0]);
  const std::string part = text_in(arguments[1]);
  check_search(text.size(), part.size());
  return truth_cell(text.find(part) != std::string::npos);
}

// A negative count says how many characters to leave off.
template <bool kFromLeft>
Cell text_end(Arguments arguments) {
  const std::string text = text_in(arguments[0]);
  const std::vector<std::size_t> offsets = character_offsets(text);
  const std::int64_t length = std::ssize(offsets) - 1;
  const std::int64_t count = integer_in(arguments[1]);
  const auto kept = static_cast<std::size_t>(
      std::clamp<std::int64_t>(count < 0 ? length + count : count, 0, length));
  return kFromLeft ? text.substr(0, offsets[kept])
                   : text.substr(offsets[offsets.size() - 1 - kept]);
}

template <bool kOnLeft>
Cell padded(Arguments arguments) {
  const std::string text = text_in(arguments[0]);
  const std::string fill = arguments.size() > 2 ? text_in(arguments[2]) : " ";
  const auto width = static_cast<std::size_t>(std::max<std::int64_t>(0, integer_in(arguments[1])));
  check_size(static_cast<double>(width));
  const std::vector<std::size_t> offsets = character_offsets(text);
  if (width < offsets.size()) return text.substr(0, offsets[width]);
  const std::vector<std::size_t> fills = character_offsets(fill);
  std::string padding;
  for (std::size_t added = 0; !fill.empty() && added + offsets.size() <= width; ++added) {
    const std::size_t at = added % (fills.size() - 1);
    padding.append(fill, fills[at], fills[at + 1] - fills[at]);
  }
  return kOnLeft ? padding + text : text + padding;
}

Cell repeat(Arguments arguments) {
  const std::string text = text_in(arguments[0]);
  const std::int64_t times = text.empty() ? 0 : integer_in(arguments[1]);
  check_size(static_cast<double>(times) * static_cast<double>(text.size()));
  std::string repeated;
  for (std::int64_t time = 0; time < times; ++time) repeated += text;
  return repeated;
}

Cell reverse(Arguments arguments) {
  const std::string text = text_in(arguments[0]);
  const std::vector<std::size_t> offsets = character_offsets(text);
  std::string reversed;
  for (std::size_t end = offsets.size() - 1; end > 0; --end)
    reversed.append(text, offsets[end - 1], offsets[end] - offsets[end - 1]);
  return reversed;
}

}  // namespace

std::span<const Function> text_functions() {
  static constexpr std::array kFunctions{
      Function{"text", as_text},
      Function{"whole_text", whole_text},
      Function{"boolean_text", boolean_text},
      Function{"concat", concat, true},
      Function{"split_part", split_part},
      Function{"starts_with", starts_with},
      Function{"ends_with", ends_with},
      Function{"contains", contains},
      Function{"left", text_end<true>},
      Function{"right", text_end<false>},
      Function{"lpad", padded<true>},
      Function{"rpad", padded<false>},
      Function{"repeat", repeat},
      Function{"reverse", reverse},
  };
  return kFunctions;
}

}  // namespace subsum::detail::sql
