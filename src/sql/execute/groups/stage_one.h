#pragma once

#include <deque>
#include <map>
#include <set>
#include <vector>

#include "snapshot/results.h"
#include "sql/bind/plan.h"
#include "sql/execute/figures.h"
#include "sql/execute/groups/key_aggregate.h"
#include "sql/execute/groups/limit_scan.h"
#include "sql/execute/groups/linear_aggregate.h"
#include "sql/execute/groups/operand_ranges.h"
#include "sql/execute/groups/slack.h"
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

    /// Set if it reads only the cut buckets, with their rows at this one of the `offsets`.
    std::optional<std::size_t> side = {};

    /// Each gives a class and then the operands. The survey leaves WHERE out, and may be missing.
    ClassScan rows = {};
    Database::Statement survey = {nullptr, nullptr};
  };

  struct Context {
    const Estimator& estimator;
    Database& database;
    Figures& figures;
    Budget& budget;
    bool reads_any_margin;  ///< If not, it reads only the views that `Views::best_for` gives.
  };

  /// It borrows the context. With `keeps_forms`, exact answers get figures too. Throws UsageError
  /// if this sketch cannot answer.
  StageOne(RelationPtr group, Context context, bool keeps_forms);

  const CutBuckets cut_buckets;

  /// The caller gives these their statements before the first `run`.
  std::vector<Scan> scans;
  std::deque<LimitScan> limit_scans;

  /// The caller fills this in too.
  MeasuredRanges measured;

  [[nodiscard]] const Operands& operands() const { return operands_; }
  [[nodiscard]] bool needs_survey(const View& view) const;
  [[nodiscard]] RowBasis row_basis() const;
  [[nodiscard]] Basis basis_of(std::size_t column) const;
  [[nodiscard]] bool has_handles(std::size_t column) const;

  /// After `run`: false if it has found every group that there is, and no other.
  [[nodiscard]] bool may_lack_groups() const;

  /// After `run`: how many values of a term, kept or lost, can come before one, and after it. Empty
  /// if that is not known.
  [[nodiscard]] std::optional<std::array<std::int64_t, 2>> places_of(std::size_t term,
                                                                     const Cell& value);
  [[nodiscard]] std::size_t terms() const { return relation_->items.size(); }

  /// The columns that its estimates read, as a margin that would make them exact has them.
  [[nodiscard]] std::vector<SampledRead> sampled_reads() const;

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
    std::vector<const LimitScan*> limit_scans = {};  // Those that tell of it alone.

    [[nodiscard]] bool is_exact() const { return std::ranges::all_of(views, &View::is_exact); }
  };

  struct Group {
    std::size_t set;
    std::vector<Cell> terms;
    std::vector<LinearAggregate::Forms> forms;
    std::vector<KeyAggregate::Values> values;

    // What the cut buckets add: for each aggregate and side, and for each aggregate.
    std::vector<LinearAggregate::Forms> cut_forms = {};
    std::vector<KeyAggregate::Values> cut_values = {};
  };

  class Groups;

  [[nodiscard]] bool has_rows(const Scan& scan, std::optional<std::uint32_t> entry) const;
  [[nodiscard]] const View& view_for(const KeyDependence& dependence) const;
  void plan_scans(std::optional<std::uint32_t> tested_metric);
  void survey(Arguments outer);
  void read(const Scan& scan, Arguments outer, Groups& groups);
  [[nodiscard]] Cell answer_of_keys(std::size_t aggregate, Group& group,
                                    const GroupLimits* limits) const;
  Cell answer(std::size_t aggregate, Group& group, std::size_t number,
              const std::shared_ptr<const GroupLimits>& shared);

  // stage_one_limits.cpp
  void plan_limit_scans();
  [[nodiscard]] std::shared_ptr<const GroupLimits> limits_of(const Group& group) const;
  [[nodiscard]] std::shared_ptr<const GroupLimits> limits_of(
      const Group& group, const Aggregate& aggregate,
      std::shared_ptr<const GroupLimits> shared) const;
  void record_missing_groups();

  RelationPtr relation_;
  Context context_;
  bool keeps_forms_;
  std::vector<KeyDependence> set_dependences_;  // Of the rows and the terms, without any aggregate.
  std::vector<const View*> set_views_;
  std::vector<LimitScan*> group_scans_;  // Those that tell of every aggregate.
  std::optional<GroupLimits> missing_;
  std::map<std::size_t, std::vector<Cell>> term_values_;  // In order, for `places_of`.
  std::set<std::uint32_t> cut_entries_;
  Operands operands_;
  std::vector<std::size_t> term_operands_;
  std::vector<Aggregate> aggregates_;
  std::vector<Cell> cells_;
  std::map<std::vector<Cell>, std::pair<std::size_t, std::size_t>> runs_;
  std::size_t first_grouping_ = 0;
};

}  // namespace subsum::detail::sql
