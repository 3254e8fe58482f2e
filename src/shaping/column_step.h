#pragma once

#include "shaping/row_function.h"
#include "shaping/shortcuts.h"

namespace subsum::detail::sql {

/// Works out a numeric expression of a RowPlan for a whole batch. Arithmetic, comparisons and logic
/// go a column at a time, and any other part is a RowFunction.
class ColumnStep {
 public:
  /// It borrows the database.
  ColumnStep(const ExprPtr& expr, Database& database, Printer& printer);

  /// Adds the rows on which some part failed, which is then NULL. Those that `wanted` marks 0 may
  /// get any value.
  const Column<double>& run(const RawBatch& batch, std::span<const std::uint8_t> wanted,
                            std::vector<Shaper::Failure>& failures);

 private:
  void run_function(const RawBatch& batch, std::span<const std::uint8_t> wanted,
                    std::vector<Shaper::Failure>& failures);
  const Column<double>& read_numbers(const RawBatch& batch, std::span<const std::uint8_t> wanted,
                                     std::vector<Shaper::Failure>& failures);
  void run_on_row(const RawBatch& batch, std::size_t row, std::vector<Shaper::Failure>& failures);
  void run_list(const Column<double>& sought, std::size_t count);
  const Column<double>& with_fallback(const Column<double>& first, const RawBatch& batch,
                                      std::span<const std::uint8_t> wanted,
                                      std::vector<Shaper::Failure>& failures);
  void run_logic(const Column<double>& left, const Column<double>& right, std::size_t count);
  void run_operator(const Column<double>& left, const Column<double>& right, const RawBatch& batch);

  ExprPtr expr_;
  std::vector<ColumnStep> operands_;
  const Expr* number_leaf_;
  std::vector<double> listed_;  // Of an IN, sorted.
  std::optional<Shortcut> shortcut_;
  std::unique_ptr<RowFunction> function_;
  Column<double> out_;
};

}  // namespace subsum::detail::sql
