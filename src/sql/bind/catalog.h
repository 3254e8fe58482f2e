#pragma once

#include <map>
#include <span>
#include <string>

#include "estimate/estimator.h"
#include "sql/bind/types/type.h"
#include "sql/budget.h"

namespace subsum::detail::sql {

/// The tables that a query may read: the sketch, and then the lookup tables. A column is typed when
/// it is first asked for, and only those columns are loaded.
class Catalog {
 public:
  /// Stands for the sketch where a lookup table's position is expected.
  static constexpr std::size_t kSketch = SIZE_MAX;

  /// Borrows all three. Throws UsageError if a lookup table is malformed.
  Catalog(const Estimator& sketch, std::span<const Table> lookups, Budget& budget);

  [[nodiscard]] const Estimator& sketch() const { return sketch_; }
  [[nodiscard]] const Schema& schema() const { return sketch_.contents().schema; }
  [[nodiscard]] std::span<const Table> lookups() const { return lookups_; }

  [[nodiscard]] std::size_t rows(std::size_t table) const;

  /// A value as SQLite holds it. `type` is its column's.
  [[nodiscard]] Cell cell(std::size_t table, std::size_t row, std::size_t column,
                          const Type& type) const;

  /// The ids of a key column's values, for all the sketch's entries.
  const Numbering& numbered(std::size_t column);

  const Type& type_of(std::size_t table, std::size_t column);

  /// The columns that have been asked for, by their position.
  [[nodiscard]] const std::map<std::size_t, Type>& used(std::size_t table) { return used_[table]; }

  /// For messages: every table and its columns.
  [[nodiscard]] std::string description() const;

 private:
  [[nodiscard]] Type key_type(std::size_t column);
  [[nodiscard]] Type lookup_type(std::size_t table, std::size_t column) const;

  const Estimator& sketch_;
  std::span<const Table> lookups_;
  Budget& budget_;
  std::map<std::size_t, std::map<std::size_t, Type>> used_;
  std::map<std::size_t, Numbering> numbered_;
};

}  // namespace subsum::detail::sql
