#pragma once

#include <functional>
#include <span>

#include "estimate/linear_form.h"
#include "sketch/state/coded_contents.h"

namespace subsum::detail {

/// Bounds on what lost rows and keys, those that the sketch has not kept, can add to a linear form.
class LostRowBounds {
 public:
  /// Borrows the outline.
  LostRowBounds(const Outline& outline, const CodedBins& bins);

  /// What any one row can add.
  [[nodiscard]] Range one_row(std::span<const LinearForm::LostKeyWeights> lost_weights) const;

  /// What one sampled bin can add, when `steps` bounds each of its lanes.
  [[nodiscard]] Range one_bin(std::span<const LinearForm::LostKeyWeights> lost_weights,
                              std::span<const double> steps) const;

  /// What all the lost rows can add together. This bound is certain.
  [[nodiscard]] Range all_rows(std::span<const LinearForm::LostKeyWeights> lost_weights) const;

  /// What any of some rows can add together, given those rows' exact `totals` in each lane.
  [[nodiscard]] Range rows_within(std::span<const LinearForm::LostKeyWeights> weights,
                                  std::span<const double> totals) const;

  /// The range of a metric's values on one row.
  [[nodiscard]] Range values_of(std::size_t metric) const;

 private:
  [[nodiscard]] Range one_row(std::span<const LinearForm::LostKeyWeights> lost_weights,
                              bool with_sums) const;

  [[nodiscard]] Range some_of(std::span<const LinearForm::LostKeyWeights> weights, double rows,
                              const std::function<Range(std::size_t)>& sums_of) const;
  [[nodiscard]] Range sums_within(std::size_t metric, double rows, Range total) const;

  const Outline& outline_;
  double lost_rows_;
  // For each metric, bounds on its sum over any subset of the lost rows.
  std::vector<Range> lost_sums_;
};

}  // namespace subsum::detail
