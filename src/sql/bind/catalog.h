#pragma once

#include <map>
#include <set>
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

  /// For expressions on raw rows. Its sketch is empty.
  explicit Catalog(Budget& budget);

  [[nodiscard]] const Estimator& sketch() const { return sketch_; }
  [[nodiscard]] const Schema& schema() const { return sketch_.outline().schema; }
  [[nodiscard]] std::span<const Table> lookups() const { return lookups_; }

  [[nodiscard]] std::size_t rows(std::size_t table) const;

  /// A value as SQLite holds it. `type` is its column's.
  [[nodiscard]] Cell cell(std::size_t table, std::size_t row, std::size_t column,
                          const Type& type) const;

  /// A key column of all the sketch's entries.
  [[nodiscard]] const CodedColumn& keys(std::size_t column) const {
    return sketch_.entries().column(column);
  }

  /// Records that a metric is read.
  void use_metric(std::size_t metric);

  /// The key columns that have been asked for, and those metrics.
  [[nodiscard]] Needs needs();

  const Type& type_of(std::size_t table, std::size_t column);

  /// The columns that have been asked for, by their position.
  [[nodiscard]] const std::map<std::size_t, Type>& used(std::size_t table) { return used_[table]; }

  /// For messages: every table and its columns.
  [[nodiscard]] std::string description() const;

 private:
  [[nodiscard]] Type key_type(std::size_t column) const;
  [[nodiscard]] Type lookup_type(std::size_t table, std::size_t column) const;

  const Estimator& sketch_;
  std::span<const Table> lookups_;
  Budget& budget_;
  std::map<std::size_t, std::map<std::size_t, Type>> used_;
  std::set<std::size_t> metrics_;
};

}  // namespace subsum::detail::sql
