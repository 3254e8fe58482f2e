#pragma once

#include <map>
#include <vector>

#include "sql/bind/plan.h"
#include "sql/rewrite/figures.h"
#include "sql/rewrite/handles.h"
#include "sql/rewrite/key_aggregate.h"
#include "sql/rewrite/linear_aggregate.h"

namespace subsum::detail::sql {

/// One GROUP BY over the sketch's rows. SQLite filters and joins the bins, and works out the parts
/// of the aggregates that depend on keys. This class groups the rows that it gives.
///
/// Its result is a list of numbered groups, whose cells stage two reads through a function. An
/// estimate's cell is the handle of its figure.
class StageOne {
 public:
  /// One pass over the bins, or over the one row that stands for the exact totals.
  struct Scan {
    bool is_of_totals;

    /// If a filter or a term tests a metric for NULL, each bin is read once for each answer.
    std::optional<NullState> half;

    /// Each gives the bin and then the operands. The survey leaves WHERE out, and may be missing.
    Database::Statement rows = {nullptr, nullptr};
    Database::Statement survey = {nullptr, nullptr};
  };

  struct Context {
    const Estimator& estimator;
    Database& database;
    Figures& figures;
    Budget& budget;
  };

  /// It borrows the context. With `keeps_forms`, exact answers get figures too. Throws UsageError
  /// if this sketch cannot answer.
  StageOne(RelationPtr group, Context context, bool keeps_forms);

  /// The caller gives these their statements before the first `run`.
  std::vector<Scan> scans;

  [[nodiscard]] const Operands& operands() const { return operands_; }
  [[nodiscard]] bool needs_survey() const;
  [[nodiscard]] RowBasis row_basis() const;
  [[nodiscard]] Basis basis_of(std::size_t column) const;

  /// The first group's number and the one after the last, for these values of the outer queries.
  /// Each set of values is run once.
  std::pair<std::size_t, std::size_t> run(Arguments outer);

  [[nodiscard]] const Cell& cell(std::size_t group, std::size_t column) const {
    return cells_[group * relation_->columns.size() + column];
  }

 private:
  struct Aggregate {
    ExprPtr expr;
    bool uses_totals = false;
    std::optional<LinearAggregate> linear = {};
    std::optional<KeyAggregate> of_keys = {};
    std::vector<KeyDependence> dependences = {};  // For each grouping set.
  };

  struct Group {
    std::size_t set;
    std::vector<Cell> terms;
    std::vector<LinearAggregate::Forms> forms;
    std::vector<KeyAggregate::Values> values;
  };

  class Groups;

  [[nodiscard]] std::optional<RowWeights::Row> row_of(const Scan& scan, Arguments cells) const;
  void survey(Arguments outer);
  void read(const Scan& scan, Arguments outer, Groups& groups);
  Cell answer(std::size_t aggregate, Group& group, std::size_t number);

  RelationPtr relation_;
  Context context_;
  bool keeps_forms_;
  bool groups_totals_ = false;  // No bin is read.
  Operands operands_;
  std::vector<std::size_t> term_operands_;
  std::vector<Aggregate> aggregates_;
  std::vector<Cell> cells_;
  std::map<std::vector<Cell>, std::pair<std::size_t, std::size_t>> runs_;
  std::size_t first_grouping_ = 0;
};

}  // namespace subsum::detail::sql
