#include "sketch/provenance/recipe.h"

#include <fmt/format.h>

#include <algorithm>
#include <iterator>

namespace subsum::detail {

Notation StoredRecipe::notation() const {
  Notation found{.nan_is_null = reading.contains("nan_is_null")};
  if (reading.contains("decimal"))
    found.decimal_mark =
        reading.at("decimal") == "comma" ? DecimalMark::kComma : DecimalMark::kPoint;
  if (reading.contains(kMixedMarks)) found.decimal_mark = DecimalMark::kUnknown;
  for (std::size_t order = 0; reading.contains("dates") && order < kDateOrderNames.size();
       ++order) {
    if (reading.at("dates") == kDateOrderNames[order])
      found.dates = static_cast<DateOrder>(order + 1);
  }
  return found;
}

void StoredRecipe::allow_for_marks_of(const StoredRecipe& other) {
  const auto mark_of = [](const StoredRecipe& recipe) {
    return recipe.notation().decimal_mark.value_or(DecimalMark::kPoint);
  };
  if (mark_of(*this) != mark_of(other)) reading[kMixedMarks] = "true";
}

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
