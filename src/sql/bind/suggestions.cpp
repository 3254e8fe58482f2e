#include "sql/bind/suggestions.h"

#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "base/text/names.h"

namespace subsum::detail::sql {
namespace {

// The fewest letters to add, drop, change or swap.
std::size_t edit_distance(const std::string& from, const std::string& to) {
  std::vector<std::vector<std::size_t>> costs(from.size() + 1,
                                              std::vector<std::size_t>(to.size() + 1));
  for (std::size_t row = 0; row <= from.size(); ++row) {
    for (std::size_t column = 0; column <= to.size(); ++column) {
      std::size_t& cost = costs[row][column];
      cost = std::max(row, column);
      if (row == 0 || column == 0) continue;
      cost = std::min({costs[row - 1][column] + 1, costs[row][column - 1] + 1,
                       costs[row - 1][column - 1] + (from[row - 1] == to[column - 1] ? 0 : 1)});
      if (row > 1 && column > 1 && from[row - 1] == to[column - 2] &&
          from[row - 2] == to[column - 1])
        cost = std::min(cost, costs[row - 2][column - 2] + 1);
    }
  }
  return costs.back().back();
}

}  // namespace

std::string suggestion_for(std::string_view name, std::span<const std::string> known) {
  constexpr std::size_t kLongest = 64;
  const std::string wanted = lower_case(name.substr(0, kLongest));
  std::size_t least = 2 + wanted.size() / 3;
  std::string suggestion;
  for (const std::string& candidate : known) {
    const std::size_t distance = edit_distance(wanted, lower_case(candidate.substr(0, kLongest)));
    if (distance >= least || 2 * distance > wanted.size()) continue;
    least = distance;
    suggestion = fmt::format("; did you mean {}?", candidate);
  }
  return suggestion;
}

}  // namespace subsum::detail::sql
