#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "base/system/audience.h"
#include "sketch/provenance/recipe.h"
#include "sketch/provenance/sources.h"

namespace subsum::detail {

/// An identifier that two sketches have in common only if they share rows. See origins.h.
struct Origin {
  std::uint64_t id;
  bool is_stored;  ///< If not, it is known only in memory.
  Holder holder = {};
};

/// Where a sketch's rows came from, and how they were made.
struct Provenance {
  /// Throws Error if the two certainly share rows, or define a column differently. Both have rows.
  void check_combines_with(const Provenance& other) const;

  /// False if both have a recipe, and they derive the column differently.
  [[nodiscard]] bool defines_alike(const Provenance& other, const std::string& column) const;

  /// Takes in that of a sketch that is being added. A recipe that has rows decides the columns.
  void add(const Provenance& other, bool has_rows);

  /// Makes the file the holder of all that is here.
  void set_file(Holder file);

  /// Empty if it is unknown: for rows that a program or a database added, and in older files.
  std::optional<StoredRecipe> recipe;

  SourceRecords sources;
  std::vector<Origin> origins;  ///< The latest to be merged are last.

  /// That of the rows which were added directly. Workers' parts of one sketch end up with one.
  std::optional<Origin> own_origin;

  bool repeats_rows = false;  ///< Only in a file of version 1.1, which let such merges happen.

  // The rest is not stored.
  bool has_fresh_seed = false;
  Audience audience;
  std::vector<Holder> files;  ///< Those that it or its parts were loaded from.
  std::shared_ptr<SavedFiles> saved = std::make_shared<SavedFiles>();
};

}  // namespace subsum::detail
