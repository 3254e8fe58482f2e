#include "base/text/names.h"

#include <fmt/format.h>

#include <algorithm>

#include "subsum/error.h"

namespace subsum::detail {

std::size_t choice(std::string_view option, std::string_view name,
                   std::span<const std::string_view> names) {
  const auto found = std::ranges::find(names, name);
  if (found == names.end()) {
    throw UsageError(
        fmt::format("{} takes one of {}, not '{}'", option, fmt::join(names, ", "), name));
  }
  return static_cast<std::size_t>(found - names.begin());
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& letter : lower) {
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  return lower;
}

std::optional<std::size_t> find_name(std::span<const std::string> names, std::string_view name) {
  const std::string wanted = lower_case(name);
  for (std::size_t position = 0; position < names.size(); ++position) {
    if (lower_case(names[position]) == wanted) return position;
  }
  return std::nullopt;
}

std::string list_names(std::span<const std::string> names) {
  return names.empty() ? "none" : fmt::format("{}", fmt::join(names, ", "));
}

}  // namespace subsum::detail
