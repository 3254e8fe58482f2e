#pragma once

#include <deque>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "sql/bind/catalog.h"
#include "sql/execute/groups/stage_one.h"
#include "sql/execute/sqlite/printer.h"

namespace subsum::detail::sql {

/// Runs a bound query. Each relation becomes a table of SQLite's, from the innermost out, so that
/// no statement nests. One that reads an outer query's values is written in its place instead.
class Executor {
 public:
  struct Output {
    std::vector<std::vector<Cell>> rows;
    std::vector<bool> has_handles;  ///< For each column.
  };

  /// What SQLite is given to filter and group.
  enum class Scanning : std::uint8_t {
    kClasses,  ///< Each value of a filtered column once, and then each class of entries once.
    kEntries,  ///< Every entry, and no other short cut either. This plain way defines the answer.
  };

  /// It borrows the catalog, in which every column that will be read has been typed, and the
  /// budget.
  Executor(Catalog& catalog, double confidence, Budget& budget);
  Executor(const Executor&) = delete;
  Executor& operator=(const Executor&) = delete;

  /// The rows of a kSelect. Throws UsageError if this sketch cannot answer it.
  Output run(const Relation& select);

  /// A GROUP BY over the sketch's rows, ready to run, with figures for exact answers too.
  StageOne& stage_with_forms(const RelationPtr& group);

  [[nodiscard]] Figures& figures() { return figures_; }

  void set_scanning(Scanning scanning) {
    scanning_ = scanning;
    figures_.follows_frames = scanning == Scanning::kClasses;
  }

  /// If false, stage one reads only the views that `Views::best_for` gives.
  bool reads_any_margin = true;

  /// After running: what its estimates read of the key columns.
  [[nodiscard]] std::vector<SampledRead> sampled_reads() const;

  /// After running: what is known of any group that the query may have missed. Empty if there is
  /// none.
  [[nodiscard]] std::optional<GroupLimits> missing_groups() const;

  /// After running: the most groups that a filter or a LIMIT has picked from by their estimates. It
  /// is 0 if none has.
  [[nodiscard]] std::size_t candidates() const;

 private:
  struct ColumnBasis {
    Basis basis = Basis::kExact;
    bool has_handles = false;
    std::optional<GroupTerm> term = {};
  };

  // A relation, as a FROM clause can name it.
  struct Placed {
    std::string sql = {};
    std::vector<ColumnBasis> columns = {};
    RowBasis rows = {};
    bool is_table = false;
    bool is_lazy = false;  // It may have no end, so only the rows that are asked for are made.
    std::optional<std::size_t> stage = {};
  };

  // The same, with a whole query as its SQL.
  using Query = Placed;

  // A table of SQLite's with a row for each class.
  struct ClassTable {
    EntryClasses classes;
    Placed placed;
  };

  // The FROM and WHERE of a query.
  struct Rows {
    std::string from = {};
    std::string where = {};
    RowBasis basis = {};
    bool is_lazy = false;
    bool is_join = false;
  };

  // executor.cpp
  Placed place(const RelationPtr& relation);
  Placed place_stage(const RelationPtr& group, bool keeps_forms);

  // executor_scans.cpp
  void prepare_scans(StageOne& stage, const Relation& group);
  ClassScan prepare_scan(const View& view, const Source& from, const ExprPtr& where,
                         std::span<const Operands::Entry> operands, std::size_t most_rows = 0);
  std::vector<std::uint32_t> apply_to_values(const View& view, std::size_t sketch, Exprs& tests);
  const ClassTable& table_of_classes(const std::vector<std::uint32_t>& entries,
                                     const std::vector<std::size_t>& columns);
  Placed place_lookup(std::size_t table);
  Placed load_table(std::size_t table, std::span<const std::size_t> columns, std::size_t count,
                    const std::function<std::size_t(std::size_t)>& row_at);
  void measure_ranges(StageOne& stage);

  // executor_queries.cpp
  static std::string numbered_columns(std::size_t count);
  static std::string column_values(std::span<const ColumnBasis> columns);
  Query select_query(const Relation& select, std::span<const ExprPtr> items,
                     std::span<const ColumnBasis> as = {});
  Query group_query(const Relation& group);
  Query compound_query(const Relation& compound);
  Query values_query(const Relation& values);
  Rows rows_of(const Relation& relation);
  std::string from_sql(const Source& source, Rows& rows, std::size_t& incomplete);
  std::string condition_sql(const ExprPtr& condition, Rows& rows);
  void index_for(const Expr& side, const Expr& other);

  // executor_expressions.cpp
  Rewritten rewrite(const ExprPtr& expr, const RowBasis& rows = {});
  Rewritten rewrite_column(const Expr& column);
  Rewritten rewrite_subquery(const Expr& expr, std::span<const Rewritten> arguments);
  const Exprs& outer_values(const Relation& relation);

  Catalog& catalog_;
  Budget& budget_;
  Database database_;
  Printer printer_;
  Figures figures_;
  std::deque<StageOne> stages_;

  std::map<RelationPtr, Placed> placed_;
  std::map<std::size_t, Placed> lookups_;  // By the catalog's table.
  std::set<const View*> scanned_views_;
  // By the columns and the entries.
  std::map<std::pair<std::vector<std::size_t>, std::vector<std::uint32_t>>, ClassTable>
      class_tables_;
  std::map<std::size_t, Placed> sources_;  // By the id of the source.
  std::map<std::string, std::pair<std::string, std::size_t>> table_columns_;  // By their SQL.
  std::map<const Relation*, Exprs> outer_values_;
  std::map<std::pair<std::size_t, std::size_t>, Rewritten> arguments_;  // By subquery and position.

  // Of the query that is being written.
  const Placed* recursion_ = nullptr;
  const Placed* sketch_table_ = nullptr;
  std::int64_t cut_offset_ = 0;     // Where in a cut bucket its rows are taken to lie.
  std::vector<NullState> assumed_;  // The last one for a metric decides its IS NULL.

  Scanning scanning_ = Scanning::kClasses;
  bool picks_by_estimates_ = false;
  std::size_t tables_ = 0;
  std::size_t nodes_ = 0;
};

}  // namespace subsum::detail::sql
