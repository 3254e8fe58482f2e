#include "ingest/columns.h"

#include <fmt/format.h>

#include "sketch/names.h"
#include "subsum/error.h"
#include "text/utf8.h"

namespace subsum::detail {

std::vector<std::size_t> locate_columns(std::span<const std::string> wanted,
                                        std::span<const std::string> present,
                                        const std::string& input) {
  std::vector<std::size_t> positions;
  for (const std::string& name : wanted) {
    std::vector<std::size_t> exact;
    std::vector<std::size_t> loose;
    for (std::size_t position = 0; position < present.size(); ++position) {
      if (present[position] == name) exact.push_back(position);
      if (lower_case(present[position]) == lower_case(name)) loose.push_back(position);
    }
    const std::vector<std::size_t>& matches = exact.empty() ? loose : exact;
    if (matches.empty()) {
      throw UsageError(fmt::format("{} has no column {}; its columns are {}", input, excerpt(name),
                                   list_names(present)));
    }
    if (matches.size() > 1) {
      throw UsageError(fmt::format("{} has two columns named {}: numbers {} and {}", input,
                                   excerpt(name), matches[0] + 1, matches[1] + 1));
    }
    positions.push_back(matches.front());
  }
  return positions;
}

}  // namespace subsum::detail
