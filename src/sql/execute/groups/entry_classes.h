#pragma once

#include <functional>
#include <span>

#include "base/counting_sort.h"
#include "sql/bind/catalog.h"
#include "sql/execute/sqlite/database.h"

namespace subsum::detail::sql {

/// Some entries, split into classes by their values in the key columns that a statement reads.
/// SQLite then sees one row for each class, and not one for each entry.
class EntryClasses {
 public:
  /// Classes are numbered in order of first appearance.
  EntryClasses(Catalog& catalog, std::span<const std::uint32_t> entries,
               std::span<const std::size_t> columns);

  /// Each entry is a class of its own.
  explicit EntryClasses(std::span<const std::uint32_t> entries)
      : sorted_(entries, entries.size(), std::identity()) {}

  [[nodiscard]] std::size_t size() const { return sorted_.starts.size() - 1; }

  /// Never empty, and in the order in which they were given.
  [[nodiscard]] std::span<const std::uint32_t> members(std::size_t number) const {
    return sorted_.of_rank(number);
  }

 private:
  ByRank<std::uint32_t> sorted_;
};

/// A statement whose rows each start with the number of a class, or with NULL where an outer join
/// has found none.
struct ClassScan {
  Database::Statement statement = {nullptr, nullptr};
  const EntryClasses* classes = nullptr;

  [[nodiscard]] std::span<const std::uint32_t> entries_of(Arguments row) const {
    if (is_null(row[0])) return {};
    return classes->members(static_cast<std::size_t>(integer_in(row[0])));
  }
};

}  // namespace subsum::detail::sql
