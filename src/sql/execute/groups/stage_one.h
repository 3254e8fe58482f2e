#pragma once

#include <deque>
#include <map>
#include <vector>

#include "sql/bind/plan.h"
#include "sql/execute/figures.h"
#include "sql/execute/groups/key_aggregate.h"
#include "sql/execute/groups/limit_scan.h"
#include "sql/execute/groups/linear_aggregate.h"
#include "sql/execute/groups/operand_ranges.h"
#include "sql/execute/handles.h"

namespace subsum::detail::sql {

/// One GROUP BY over the sketch's rows. Each aggregate of each grouping set reads the best view for
/// its columns. SQLite filters and joins the view's entries, and works out the parts of the
/// aggregates that depend on keys. This class groups the rows that it gives.
///
/// Its result is a list of numbered groups, whose cells stage two reads through a function. An
/// estimate's cell is the handle of its figure.
class StageOne {
 public:
  /// One pass over a view's entries.
  struct Scan {
    const View* view;

    /// If a filter or a term tests a metric for NULL, each bin is read once for each answer.
    std::optional<NullState> half;

    /// Each gives a class and then the operands. The survey leaves WHERE out, and may be missing.
    ClassScan rows = {};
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
  std::deque<LimitScan> limit_scans;

  /// The caller fills this in too.
  MeasuredRanges measured;

  [[nodiscard]] const Operands& operands() const { return operands_; }
  [[nodiscard]] bool needs_survey(const View& view) const;
  [[nodiscard]] RowBasis row_basis() const;
  [[nodiscard]] Basis basis_of(std::size_t column) const;

  /// The view from which a grouping set's groups come.
  [[nodiscard]] const View& view_of(std::size_t set) const { return *set_views_[set]; }

  /// After `run`: what is known of any group that it did not find. Empty if there is none.
  [[nodiscard]] const std::optional<GroupLimits>& missing() const { return missing_; }

  /// The first group's number and the one after the last, for these values of the outer queries.
  /// Each set of values is run once.
  std::pair<std::size_t, std::size_t> run(Arguments outer);

  [[nodiscard]] std::size_t groups() const { return cells_.size() / relation_->columns.size(); }

  [[nodiscard]] const Cell& cell(std::size_t group, std::size_t column) const {
    return cells_[group * relation_->columns.size() + column];
  }

 private:
  struct Aggregate {
    ExprPtr expr;
    std::vector<KeyDependence> dependences = {};  // This and the next, for each grouping set.
    std::vector<const View*> views = {};
    std::vector<bool> weighs_keys_alike = {};  // Likewise: it reads only keys that a group fixes.
    std::map<const View*, LinearAggregate> linear = {};
    std::optional<KeyAggregate> of_keys = {};
    ExprPtr filter = {};  // Only the rows that pass it add anything.

    [[nodiscard]] bool is_exact() const { return std::ranges::all_of(views, &View::is_exact); }
  };

  struct Group {
    std::size_t set;
    std::vector<Cell> terms;
    std::vector<LinearAggregate::Forms> forms;
    std::vector<KeyAggregate::Values> values;
  };

  class Groups;

  [[nodiscard]] bool has_rows(const Scan& scan, std::optional<std::uint32_t> entry) const;
  [[nodiscard]] const View& view_for(const KeyDependence& dependence) const;
  void plan_scans(std::optional<std::uint32_t> tested_metric);
  void survey(Arguments outer);
  void record_missing_groups();
  void plan_limit_scans(const ExprPtr& filter);
  [[nodiscard]] std::shared_ptr<const GroupLimits> limits_of(
      const Group& group, const ExprPtr& filter, std::shared_ptr<const GroupLimits> known) const;
  void read(const Scan& scan, Arguments outer, Groups& groups);
  Cell answer(std::size_t aggregate, Group& group, std::size_t number,
              std::shared_ptr<const GroupLimits> limits);

  RelationPtr relation_;
  Context context_;
  bool keeps_forms_;
  std::vector<KeyDependence> set_dependences_;  // Of the rows and the terms, without any aggregate.
  std::vector<const View*> set_views_;
  std::optional<GroupLimits> missing_;
  Operands operands_;
  std::vector<std::size_t> term_operands_;
  std::vector<Aggregate> aggregates_;
  std::vector<Cell> cells_;
  std::map<std::vector<Cell>, std::pair<std::size_t, std::size_t>> runs_;
  std::size_t first_grouping_ = 0;
};

}  // namespace subsum::detail::sql
