#pragma once

#include <optional>
#include <vector>

#include "estimate/estimator.h"
#include "sql/execute/groups/operands.h"
#include "sql/functions/functions.h"

namespace subsum::detail::sql {

/// The sum of the terms' weights for each quantity, whatever their bins.
std::vector<LinearForm::LostKeyWeights> weights_of(std::span<const LinearForm::Term> terms);

/// One call of sum, total, count or avg, as weights on the quantities of each bin.
///
/// Its argument is linear in the metrics, and the rest of it depends only on keys. SQLite works
/// those parts out, as operands. From them come the argument's constant and its factor for each
/// metric: once for the rows where a metric has a value, and once for those where it is NULL.
class RowWeights {
 public:
  /// The sum of the argument, and the number of rows in which it is not NULL.
  struct Forms {
    LinearForm sum;
    LinearForm count;
  };

  /// A joined row of SQLite's.
  struct Row {
    std::optional<std::uint32_t> bin;  ///< Any entry. Empty for the NULLs that an outer join adds.
    Arguments operands;
    std::optional<NullState> half;  ///< It stands for only those of the bin's rows.
  };

  /// It borrows the estimator. Throws UsageError if the argument is not linear.
  RowWeights(const ExprPtr& aggregate, const Estimator& estimator, Operands& operands);

  void add(Forms& forms, const Row& row);

  /// The same without the aggregate's filter. Returns what the argument can be on one such row.
  std::optional<Range> add_unfiltered(Forms& forms, const Row& row);

  /// True if its argument has any operand.
  [[nodiscard]] bool has_operands() const { return has_operands_; }

  /// True if the range of each operand is known for lost keys too.
  [[nodiscard]] bool has_known_ranges() const { return has_known_ranges_; }

  /// The quantity that a lost key would most likely add to the sum.
  [[nodiscard]] Quantity main_quantity() const { return main_quantity_; }

 private:
  struct Node {
    enum Kind : std::uint8_t {
      kConstant,
      kOperand,
      kMetric,
      kSum,
      kScaled,
      kDivided,
      kCase,
      kCoalesce
    };

    Kind kind = kConstant;
    std::vector<Node> children = {};
    Cell constant = {};
    double sign = 1;
    std::optional<std::uint32_t> metric = {};  // Also of an operand that tests it for NULL.
    std::size_t operand = 0;
    std::size_t operand_if_null = 0;
  };

  // The argument's value on a row, as a function of the metrics.
  struct Affine {
    bool has_value = false;
    double constant = 0;
    std::vector<std::pair<std::uint32_t, double>> factors;
  };

  Node compile(const ExprPtr& expr, const Exprs& guards, Operands& operands);
  Node compile_operand(const ExprPtr& expr, const Exprs& guards, Operands& operands);
  Node compile_case(const Expr& expr, Exprs guards, Operands& operands);
  [[nodiscard]] bool is_never_null(const Expr& expr) const;
  void split_into_parts(Node node, double sign);

  bool is_null_here(std::uint32_t metric);
  const Cell& value_of(const Node& leaf);
  [[nodiscard]] double weight_in(const Cell& cell) const;
  bool accumulate(const Node& node, double factor, Affine& into);
  void evaluate(const Node& node, std::optional<std::uint32_t> null_metric, Affine& into);
  void add_part(const Node& node, Forms& forms, bool is_summed, bool is_counted);
  void add_row(Forms& forms, const Row& row, bool is_filtered);

  const Estimator& estimator_;
  std::string_view text_;
  bool only_counts_;
  bool has_operands_ = false;
  bool has_known_ranges_ = true;
  Quantity main_quantity_;
  std::optional<Node> filter_;

  // Terms of a sum that are never NULL are weighed apart, so that each may have a metric with
  // NULLs.
  std::vector<Node> parts_;

  // The state of the row in hand.
  const Row* row_ = nullptr;
  bool is_filtered_ = true;
  std::optional<std::uint32_t> null_metric_;
  std::optional<std::uint32_t> split_metric_;  // The one with NULLs that it has met.
  Affine with_value_;
  Affine with_null_;
};

}  // namespace subsum::detail::sql
