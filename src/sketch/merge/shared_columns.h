#pragma once

#include <map>
#include <span>
#include <string>

#include "sketch/state/outline.h"

// Sketches' columns are matched by name, in any order and letter case.
namespace subsum::detail {

/// The columns that both have, in the order of the first. A time has the finest bucket that both of
/// its own fit in. It may have no key. Throws Error if their decay or their zones differ.
Schema shared_columns(const Schema& first, const Schema& second);

/// True if they differ only in the order and the letter case of their columns.
bool has_same_columns(const Schema& first, const Schema& second);

/// What a union of sketches can be asked about.
struct UnionColumns {
  /// Throws Error, with the names of their files, if they share no key, or where the above does.
  explicit UnionColumns(std::span<const Outline* const> parts);

  Schema schema;
  std::map<std::string, std::string> unshared;  ///< As `Outline::unshared`.
};

/// The schema with only the named columns, where there are names. A key may be given a coarser
/// bucket. Throws UsageError if the sketch cannot give one of them.
Schema kept_columns(const Outline& sketch, const std::optional<std::vector<std::string>>& keys,
                    const std::optional<std::vector<std::string>>& metrics);

}  // namespace subsum::detail
