#pragma once

#include <map>
#include <span>
#include <string>

#include "estimate/estimator.h"
#include "sql/budget.h"
#include "sql/types/type.h"

namespace subsum::detail::sql {

/// The tables that a query may read: the sketch, and then the lookup tables. A column is typed when
/// it is first asked for, and only those columns are loaded.
class Catalog {
 public:
  struct Column {
    Type type;
    bool has_integers = false;  ///< Then 17850.0 is held as 17850.

    /// A value as SQLite holds it.
    [[nodiscard]] Cell cell(const std::optional<std::string_view>& value) const;
  };

  /// Stands for the sketch where a lookup table's position is expected.
  static constexpr std::size_t kSketch = SIZE_MAX;

  /// Borrows all three. Throws UsageError if a lookup table is malformed.
  Catalog(const Estimator& sketch, std::span<const Table> lookups, Budget& budget);

  [[nodiscard]] const Estimator& sketch() const { return sketch_; }
  [[nodiscard]] const Schema& schema() const { return sketch_.contents().schema; }
  [[nodiscard]] std::span<const Table> lookups() const { return lookups_; }

  [[nodiscard]] std::size_t rows(std::size_t table) const;
  [[nodiscard]] std::optional<std::string_view> value(std::size_t table, std::size_t row,
                                                      std::size_t column) const;

  /// The ids of a key column's values, for all the sketch's entries.
  const Numbering& numbered(std::size_t column);

  /// A lookup table has SQLite's `rowid` after its own columns. It has no `value`.
  [[nodiscard]] bool is_row_number(std::size_t table, std::size_t column) const {
    return table != kSketch && column == lookups_[table].columns.size();
  }

  const Type& type_of(std::size_t table, std::size_t column);

  /// The columns that have been asked for, by their position.
  [[nodiscard]] const std::map<std::size_t, Column>& used(std::size_t table) {
    return used_[table];
  }

  /// For messages: every table and its columns.
  [[nodiscard]] std::string description() const;

 private:
  [[nodiscard]] Column typed(std::size_t table, std::size_t column);
  [[nodiscard]] std::vector<std::string_view> texts_in(std::size_t table, std::size_t column) const;

  const Estimator& sketch_;
  std::span<const Table> lookups_;
  Budget& budget_;
  std::map<std::size_t, std::map<std::size_t, Column>> used_;
  std::map<std::size_t, Numbering> numbered_;
};

}  // namespace subsum::detail::sql
