#pragma once

#include "sql/execute/groups/row_weights.h"

namespace subsum::detail::sql {

/// A sum, total, count or avg of stage one. It turns each group's rows into a linear form.
class LinearAggregate {
 public:
  using Forms = RowWeights::Forms;

  /// How far the sum and the count may move, as in `LinearForm::slack`.
  struct Slack {
    Range sum;
    Range count;
  };

  /// Its rows are the view's entries. It borrows the estimator and the view.
  LinearAggregate(const ExprPtr& aggregate, const Estimator& estimator, const View& view,
                  Operands& operands, bool has_slack);

  /// True if its answers have intervals, for which it must `survey`.
  [[nodiscard]] bool has_bounds() const { return has_bounds_; }

  /// True if its intervals need `survey` to see the rows that SQLite gives without any WHERE.
  [[nodiscard]] bool needs_survey() const { return has_bounds_ && weights_.has_operands(); }

  /// These learn what weights a lost key could have, from those that kept keys have.
  void start_survey();
  void survey(const RowWeights::Row& row);
  void end_survey();

  void add(Forms& group, const RowWeights::Row& row);

  /// The group's answer. Empty where SQL gives NULL. With `is_uniform`, all the group's keys, kept
  /// or lost, have the same weights.
  [[nodiscard]] std::optional<LinearForm> finish(Forms group,
                                                 const std::shared_ptr<const GroupLimits>& limits,
                                                 bool is_uniform, const Slack& slack) const;

  /// What the answer is certain to lie within.
  [[nodiscard]] Range certain() const;

  /// What margins allow for one group's aggregate of keys alone, such as avg(status >= 500).
  [[nodiscard]] Range within_margins(const Forms& group, const GroupLimits* limits, bool is_uniform,
                                     const KeyDependence& dependence) const;

 private:
  using LostWeights = std::vector<LinearForm::LostKeyWeights>;

  void complete(LinearForm& form, LostWeights surveyed, bool is_uniform) const;

  const Estimator& estimator_;
  ExprPtr aggregate_;
  const View& view_;
  bool is_sampled_;
  bool has_bounds_;
  bool needs_count_;
  RowWeights weights_;

  Forms surveyed_;  // Only their lost weights are used.
  bool has_surveyed_ = false;
  std::optional<Range> row_range_;
};

}  // namespace subsum::detail::sql
