#pragma once

#include <optional>
#include <vector>

#include "sql/execute/executor.h"

namespace subsum::detail::sql {

/// How the rows of a result were picked by their estimates, and so how far each bound must reach.
class RowSelections {
 public:
  RowSelections(Executor& executor, const Executor::Output& output, const Estimator& estimator,
                double confidence);

  [[nodiscard]] Selection of(std::size_t row, std::size_t column) const;

  /// The rows' share of the groups that they were picked from. It is 1 if they were not picked.
  [[nodiscard]] double share() const { return share_; }

 private:
  double share_ = 1;
  std::vector<double> row_shares_;
  std::optional<std::size_t> ranked_column_;  // Its estimates are the highest of their grouping.
};

}  // namespace subsum::detail::sql
