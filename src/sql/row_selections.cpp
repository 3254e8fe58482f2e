#include "sql/row_selections.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "snapshot/picking.h"

namespace subsum::detail::sql {
namespace {

// Each row's share, if a column shows the highest estimates of one aggregate in one grouping.
std::optional<std::vector<double>> shares_if_highest(const Figures& figures,
                                                     const Executor::Output& output,
                                                     std::size_t column, const Estimator& estimator,
                                                     double confidence) {
  const Leaf* const first = figures.leaf_behind(output.rows.front()[column]);
  const auto is_sibling = [&](const Leaf* leaf) {
    return leaf != nullptr && leaf->grouping == first->grouping &&
           leaf->aggregate == first->aggregate;
  };
  std::vector<const LinearForm*> forms;
  double least = HUGE_VAL;
  for (const std::vector<Cell>& row : output.rows) {
    const Leaf* const leaf = figures.leaf_behind(row[column]);
    if (first == nullptr || !is_sibling(leaf)) return std::nullopt;
    forms.push_back(&leaf->form);
    least = std::min(least, estimator.value(leaf->form));
  }
  const std::set shown(forms.begin(), forms.end());
  Picked picked{forms, *first->dependence, forms.size(), -HUGE_VAL};
  for (const Leaf& leaf : figures.leaves()) {
    if (!is_sibling(&leaf) || shown.contains(&leaf.form)) continue;
    ++picked.candidates;
    picked.runner_up = std::max(picked.runner_up, estimator.value(leaf.form));
  }
  if (shown.size() < forms.size() || picked.candidates == forms.size() || picked.runner_up > least)
    return std::nullopt;
  return low_shares(estimator, picked, confidence);
}

}  // namespace

RowSelections::RowSelections(Executor& executor, const Executor::Output& output,
                             const Estimator& estimator, double confidence) {
  const std::size_t rows = output.rows.size();
  const Figures& figures = executor.figures();
  if (rows > 0 && rows < executor.candidates())
    share_ = static_cast<double>(rows) / static_cast<double>(executor.candidates());
  // The bounds that are shown must be those that the SQL has read.
  row_shares_.assign(rows, figures.has_read_bounds ? figures.read_share : share_);
  if (figures.has_read_bounds || share_ == 1) return;
  for (std::size_t column = 0; column < output.has_handles.size() && !ranked_column_; ++column) {
    if (!output.has_handles[column]) continue;
    if (auto shares = shares_if_highest(figures, output, column, estimator, confidence)) {
      row_shares_ = std::move(*shares);
      ranked_column_ = column;
    }
  }
}

// The highest estimates are too high more often than others, but too low less often.
Selection RowSelections::of(std::size_t row, std::size_t column) const {
  return {.low_share = row_shares_[row],
          .high_share = column == ranked_column_ ? 1 : row_shares_[row]};
}

}  // namespace subsum::detail::sql
