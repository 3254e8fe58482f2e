#pragma once

#include <array>
#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "sql/rewrite/aggregate.h"

namespace subsum::detail {

/// The SQL functions that stand in for a query's aggregates, and the state behind them.
class Answers {
 public:
  /// Defines the functions in `database`, which must not call them once this is gone.
  Answers(Database& database, const Estimator& estimator, double confidence);
  Answers(const Answers&) = delete;
  Answers& operator=(const Answers&) = delete;

  /// Returns the number of the variable that stands for this call. Equal calls share one.
  std::size_t add_aggregate(TokenSpan call, const Select& select);

  /// SQL for the estimate of each variable.
  [[nodiscard]] const std::vector<std::string>& values() const { return values_; }

  Aggregate& aggregate(std::size_t variable) { return aggregates_[variable]; }

  /// SQL for the low and high bounds of an expression of variables.
  std::array<std::string, 2> add_bounds(TokenSpan expression, KeyDependence dependence);

  /// True if some estimate so far could not be given an interval.
  [[nodiscard]] bool lacks_bounds() const { return lacks_bounds_; }

 private:
  struct Output {
    std::vector<std::size_t> variables;
    KeyDependence dependence;
    bool is_smooth;
    bool keeps_sign;
    bool is_one_variable;

    // The two bounds of a row are asked for one after the other.
    std::vector<Cell> last_arguments = {};
    std::array<Cell, 2> last_bounds = {};
  };

  struct Group {
    Aggregate::Group terms;
    bool finished = false;
    std::optional<LinearForm> answer;
  };

  const std::optional<LinearForm>& answer(std::size_t variable, const Cell& group);
  std::array<Cell, 2> bounds(const Output& output, Database::Row arguments);
  Estimate estimate(const Output& output, LinearForm form, double center) const;

  const Estimator& estimator_;
  double confidence_;
  std::deque<Aggregate> aggregates_;
  std::vector<std::string> calls_;   // As the query has them.
  std::vector<std::string> groups_;  // SQL for each variable's group number.
  std::vector<std::string> values_;
  std::vector<Output> outputs_;
  std::deque<Group> collected_;
  std::deque<Group> empty_groups_;  // One for each variable.
  bool lacks_bounds_ = false;
};

/// The distinct variables in an expression, ascending.
std::vector<std::size_t> variables_in(TokenSpan expression);

}  // namespace subsum::detail
