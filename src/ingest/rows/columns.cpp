#include "ingest/rows/columns.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text/names.h"
#include "base/text/utf8.h"
#include "subsum/error.h"

namespace subsum::detail {

bool is_same_name(std::string_view left, std::string_view right) {
  // Beyond ASCII, this folds the Latin-1, Greek and Cyrillic capitals.
  const auto fold = [](char32_t code) -> char32_t {
    const bool is_capital = (code >= 'A' && code <= 'Z') ||
                            (code >= 0xc0 && code <= 0xde && code != 0xd7) ||
                            (code >= 0x391 && code <= 0x3a9) || (code >= 0x410 && code <= 0x42f);
    return is_capital ? code + 0x20 : code;
  };
  left = trimmed(left);
  right = trimmed(right);
  if (left.size() != right.size()) return false;
  for (std::size_t at = 0; at < left.size();) {
    const Character ours = first_character(left.substr(at));
    if (ours.size == 0 ? left[at] != right[at]
                       : fold(ours.code) != fold(first_character(right.substr(at)).code))
      return false;
    at += std::max<std::size_t>(ours.size, 1);
  }
  return true;
}

bool has_name(std::span<const std::string> names, std::string_view name) {
  return std::ranges::any_of(names,
                             [&](const std::string& one) { return is_same_name(one, name); });
}

std::string list_columns(std::span<const std::string> names) {
  constexpr std::size_t kMostListed = 100;
  return list_names(names.first(std::min(names.size(), kMostListed))).substr(0, 4000) +
         (names.size() > kMostListed ? ", ..." : "");
}

std::size_t count_present(std::span<const std::string> wanted,
                          std::span<const std::string> present) {
  return static_cast<std::size_t>(std::ranges::count_if(
      wanted, [&](const std::string& name) { return has_name(present, name); }));
}

std::size_t locate_column(std::string_view name, std::span<const std::string> present,
                          const std::string& input, std::string_view hint) {
  std::vector<std::size_t> exact;
  std::vector<std::size_t> loose;
  for (std::size_t position = 0; position < present.size(); ++position) {
    if (present[position] == name) exact.push_back(position);
    if (is_same_name(present[position], name)) loose.push_back(position);
  }
  const std::vector<std::size_t>& matches = exact.empty() ? loose : exact;
  if (matches.empty()) {
    if (name.find(':') != std::string_view::npos)
      hint =
          "; a time's unit is second, minute, hour, day, week, month, year, or minutes that "
          "divide a day, such as 15min";
    throw UsageError(fmt::format("{} has no column {}; its columns are {}{}", input, excerpt(name),
                                 list_columns(present), hint));
  }
  if (matches.size() > 1) {
    throw UsageError(fmt::format("{} has two columns named {}: numbers {} and {}", input,
                                 excerpt(name), matches[0] + 1, matches[1] + 1));
  }
  return matches.front();
}

std::vector<std::size_t> locate_columns(std::span<const std::string> wanted,
                                        std::span<const std::string> present,
                                        const std::string& input) {
  std::vector<std::size_t> positions;
  positions.reserve(wanted.size());
  for (const std::string& name : wanted) positions.push_back(locate_column(name, present, input));
  return positions;
}

}  // namespace subsum::detail
