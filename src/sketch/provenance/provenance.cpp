#include "sketch/provenance/provenance.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text/names.h"
#include "base/text/utf8.h"
#include "sketch/provenance/origins.h"
#include "subsum/error.h"

namespace subsum::detail {
namespace {

std::string both_names(const Holder& one, const Holder& other) {
  if (one && other) return fmt::format("{} and {}", one->name, other->name);
  return one || other ? (one ? one : other)->name + " and another sketch" : "two of the sketches";
}

[[noreturn]] void refuse_shared_rows(const Holder& one, const Holder& other,
                                     std::string_view evidence) {
  throw Error(fmt::format("{} share rows, which would be counted twice: {}", both_names(one, other),
                          evidence));
}

}  // namespace

void Provenance::check_combines_with(const Provenance& other) const {
  if (const auto column =
          recipe && other.recipe ? recipe->conflict_with(*other.recipe) : std::nullopt) {
    throw Error(fmt::format("{} cannot be added up, since {} is {} in one, and {} in the other",
                            both_names(recipe->holder, other.recipe->holder), excerpt(*column),
                            recipe->describe(*column), other.recipe->describe(*column)));
  }
  for (const SourceRecord& theirs : other.sources) {
    if (const SourceRecord* ours = find_sharing_rows(sources, theirs))
      refuse_shared_rows(ours->holder, theirs.holder, "both have read the same source");
  }
  for (const Origin& theirs : other.origins) {
    const auto ours = std::ranges::find(origins, theirs.id, &Origin::id);
    if (ours != origins.end())
      refuse_shared_rows(ours->holder, theirs.holder, "one is a copy or a part of the other");
  }
}

bool Provenance::defines_alike(const Provenance& other, const std::string& column) const {
  const auto definition = [name = lower_case(column)](const StoredRecipe& own) {
    return own.definitions.contains(name) ? own.definitions.at(name) : 0;
  };
  return !recipe || !other.recipe || definition(*recipe) == definition(*other.recipe);
}

void Provenance::add(const Provenance& other, bool has_rows) {
  if (other.recipe) {
    const StoredRecipe ours = recipe.value_or(*other.recipe);
    recipe = has_rows ? ours : *other.recipe;
    recipe->filters = ours.filters;
    recipe->filters.insert(other.recipe->filters.begin(), other.recipe->filters.end());
    // An option for one kind of file could spoil another, so only those that all gave are kept.
    recipe->reading.clear();
    std::ranges::set_intersection(ours.reading, other.recipe->reading,
                                  std::inserter(recipe->reading, recipe->reading.end()));
    recipe->allow_for_marks_of(ours);
  }
  if (recipe) recipe->allow_for_marks_of(other.recipe.value_or(StoredRecipe()));
  sources.insert(other.sources.begin(), other.sources.end());
  origins.insert(origins.end(), other.origins.begin(), other.origins.end());
  if (origins.size() > kMostOrigins) origins.erase(origins.begin(), origins.end() - kMostOrigins);
  if (!own_origin || !has_rows) own_origin = other.own_origin;
  repeats_rows |= other.repeats_rows;
  audience.narrow_to(other.audience);
  files.insert(files.end(), other.files.begin(), other.files.end());
}

void Provenance::set_file(Holder file) {
  if (recipe) recipe->holder = file;
  for (Origin& origin : origins) origin.holder = file;
  SourceRecords held;
  for (SourceRecord record : sources) {
    record.holder = file;
    held.insert(held.end(), std::move(record));
  }
  sources = std::move(held);
  files = {std::move(file)};
}

}  // namespace subsum::detail
