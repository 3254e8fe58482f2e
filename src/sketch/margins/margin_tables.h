#pragma once

#include <optional>
#include <span>
#include <vector>

#include "sketch/margins/cell_table.h"
#include "sketch/margins/projection.h"

namespace subsum::detail {

/// A sketch's margins while rows arrive. Each table is over some of the key columns, and gets every
/// row.
///
/// Small columns share an exact table, from which their margins and those of their pairs follow.
/// When it outgrows its room it is split. A table of one column is sampled instead, as a sketch is.
class MarginTables {
 public:
  /// `tidy` must be called whenever the sketch's rows reach a multiple of this.
  static constexpr std::size_t kRowsBetweenTidying = 4096;

  [[nodiscard]] bool empty() const { return tables_.empty(); }
  [[nodiscard]] std::size_t cells() const;

  /// Makes tables for flushed contents: from the bins if they are exact, and else from the margins.
  void start(const Contents& sketch);

  void add_row(std::span<const ColumnRefs> key, std::span<const std::optional<double>> metrics,
               double weight);

  /// Adds the first `count` rows of a block that has these key columns. Values that have no cell
  /// are added to their columns' profiles.
  void add_rows(std::span<const ColumnRefs> columns, std::size_t count, const Block& block,
                std::span<KeyProfile> profiles);

  void advance_landmark(std::int64_t landmark);

  /// Adds the margins of `other`, without sampling. `sketch` is ours, flushed, before the merge.
  /// The tables need not have been started.
  void absorb(const Contents& sketch, const Contents& other);

  /// Splits or samples the tables that are too large for the sketch's limits.
  void tidy(const Contents& sketch);

  /// The sketch must be flushed.
  [[nodiscard]] std::vector<Margin> flushed(const Contents& sketch) const&;
  [[nodiscard]] std::vector<Margin> flushed(const Contents& sketch) &&;

 private:
  struct Table {
    ColumnSet columns;
    CellTable cells;
  };

  void add_table(ColumnSet columns, Contents contents) {
    tables_.push_back({std::move(columns), CellTable(std::move(contents))});
  }
  [[nodiscard]] bool covers(const ColumnSet& columns) const;
  void split(Projector& source, std::size_t limit);
  void keep_shared_parts(Projector& source, std::span<const Projector> theirs);

  std::vector<Table> tables_;
  Amounts amounts_;
  RowKeys keys_;  // Those of one table.
};

}  // namespace subsum::detail
