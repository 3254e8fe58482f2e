#pragma once

#include <map>
#include <optional>
#include <span>
#include <vector>

#include "sketch/margins/cell_table.h"
#include "sketch/margins/coarse_column.h"
#include "sketch/margins/stand_in.h"

namespace subsum::detail {

/// A sketch's margins while rows or other sketches arrive. Each table gets every row.
///
/// Small columns share a whole table, from which their margins and those of their pairs follow. A
/// table is whole until `tidy` finds it too large. What it stood for is then shared out among other
/// tables, and one of a single column or of a named margin goes on as a sample.
class MarginTables {
 public:
  /// `tidy` must be called whenever the sketch's rows reach a multiple of this.
  static constexpr std::size_t kRowsBetweenTidying = 4096;

  [[nodiscard]] bool empty() const { return tables_.empty(); }
  [[nodiscard]] std::size_t cells() const;

  /// Makes tables for flushed contents: from the bins if they are exact, and else from the margins.
  void start(const Contents& sketch);

  /// Makes tables of margins that have been `completed`.
  void start(std::vector<Margin> margins);

  void add_row(const Outline& sketch, std::span<const ColumnRefs> key,
               std::span<const std::optional<double>> metrics, double weight);

  /// Adds the first `count` rows of a block that has these key columns. Values that have no cell
  /// are added to the sketch's profiles.
  void add_rows(Outline& sketch, std::span<const ColumnRefs> columns, std::size_t count,
                const Block& block);

  void advance_landmark(std::int64_t landmark);

  /// Adds the `completed` margins of a sampled part, without sampling. What they do not share with
  /// the tables is dropped. With a `lineage`, that is taken for the tables' own.
  void absorb(const Outline& part, std::span<const Margin> margins,
              std::span<const std::uint64_t> lineage = {});

  /// The same for an exact part.
  void absorb(const ProjectBins& project_bins);

  /// Shares out or samples the tables that are too large for the sketch's limits.
  void tidy(const Outline& sketch);

  /// The sketch must be flushed.
  [[nodiscard]] std::vector<Margin> flushed(const Outline& sketch) const&;
  [[nodiscard]] std::vector<Margin> flushed(const Outline& sketch) &&;

 private:
  // What a table is for.
  struct Role {
    MarginShape shape;
    bool is_named = false;
    std::optional<std::size_t> listed = {};  // Empty while it is whole.

    // True if a table with this role makes one with the other needless.
    [[nodiscard]] bool serves_for(const Role& other) const;

    friend bool operator==(const Role&, const Role&) = default;
  };

  struct Table {
    Role role;
    CellTable cells;

    [[nodiscard]] Margin flushed(const Outline& sketch) &&;
  };

  static Role role_of(const Margin& margin);
  static std::optional<Role> shared_role(const Role& ours, const Role& theirs);
  [[nodiscard]] bool has(const Role& role) const;
  void add_table(Role role, Contents cells);
  void add_if_needed(Role role, Projector& source);
  void set_keys(const Outline& sketch, const MarginShape& shape,
                std::span<const ColumnRefs> columns, std::size_t count);

  // margin_tables_tidying.cpp
  void add_named(const Outline& sketch);
  [[nodiscard]] static std::size_t capacity_of(const Role& role, const Outline& sketch);
  void share_out(Role role, const Margin& margin, const Outline& sketch);
  void split(Projector& source);
  void add_lists_of_pairs(Projector& source, std::span<const std::size_t> columns);

  std::vector<Table> tables_;
  Amounts amounts_;
  RowKeys keys_;  // Those of one table.
  std::vector<ColumnRefs> columns_;
  std::map<std::pair<std::size_t, Bucket>, CoarseColumn> coarse_columns_;
};

}  // namespace subsum::detail
