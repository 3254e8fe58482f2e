#include "sketch/provenance/recipe.h"

#include <algorithm>

#include <fmt/format.h>

#include <algorithm>
#include <iterator>

namespace subsum::detail {

Notation StoredRecipe::notation() const {
  const auto position = [&](const char* option, std::span<const std::string_view> names) {
    return std::ranges::find(names, reading.at(option)) - names.begin();
  };
  Notation found{.nan_is_null = reading.contains("nan_is_null")};
  if (reading.contains("decimal")) {
    const auto mark = position("decimal", kDecimalMarkNames);
    found.decimal_mark = mark < std::ssize(kDecimalMarkNames) ? static_cast<DecimalMark>(mark)
                                                              : DecimalMark::kUnknown;
  }
  if (reading.contains("dates") && position("dates", kDateOrderNames) < std::ssize(kDateOrderNames))
    found.dates = static_cast<DateOrder>(1 + position("dates", kDateOrderNames));
  return found;
}

void StoredRecipe::allow_for_marks_of(const StoredRecipe& other) {
  const auto mark_of = [](const StoredRecipe& recipe) {
    return recipe.notation().decimal_mark.value_or(DecimalMark::kPoint);
  };
  if (mark_of(*this) != mark_of(other)) reading["decimal"] = kMixedMarks;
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
