#include "sketch/provenance/recipe.h"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>

namespace subsum::detail {

std::optional<std::string> StoredRecipe::conflict_with(const StoredRecipe& other) const {
  std::map<std::string, std::uint32_t> unshared;
  std::ranges::set_symmetric_difference(definitions, other.definitions,
                                        std::inserter(unshared, unshared.end()));
  return unshared.empty() ? std::nullopt : std::optional(unshared.begin()->first);
}

std::string StoredRecipe::describe(const std::string& column) const {
  return definitions.contains(column) ? fmt::format("derived by {}", fmt::join(derive, "; "))
                                      : "not derived";
}

}  // namespace subsum::detail
