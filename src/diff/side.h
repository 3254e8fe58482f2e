#pragma once

#include <array>
#include <span>
#include <vector>

#include "sql/session.h"
#include "sql/syntax/parse.h"
#include "subsum/diff.h"

namespace subsum::detail::sql {

/// The rows before, or the rows after: those of one snapshot that pass a filter.
class Side {
 public:
  /// It borrows all three. `own_filter` applies beside `options.where`.
  Side(const Snapshot& snapshot, const std::string& own_filter, const DiffOptions& options);

  /// What a question about its rows depends on, if it also depends on `segment`.
  [[nodiscard]] KeyDependence with_filter(const KeyDependence& segment) const;

  /// Those of a view's entries that pass the filter. The view must have the filter's columns.
  [[nodiscard]] std::vector<std::uint32_t> passing(const View& view) const;

  /// The sum over some ascending entries of a view.
  [[nodiscard]] LinearForm sum(std::span<const std::uint32_t> entries, const View& view,
                               const KeyDependence& dependence) const {
    return estimator.sum(quantity, entries, view, dependence);
  }

  /// The most that one sampled bin stands for.
  [[nodiscard]] double step() const;

 private:
  Parsed<std::optional<syntax::Item>> parsed_;

 public:
  Session session;
  const Estimator& estimator;
  Quantity quantity;
  Estimate total;

  /// For each entry: its estimate, and its variance had it been drawn independently.
  std::vector<double> amounts;
  std::vector<double> variances;

  /// Over the bins that pass the filter: the sum of their amounts, and that of their magnitudes.
  double net_of_bins = 0;
  double gross_of_bins = 0;

 private:
  KeyDependence filter_;
  std::vector<bool> passes_;  // For each entry.
};

/// Before, and then after.
using Sides = std::array<Side*, 2>;

}  // namespace subsum::detail::sql
