#pragma once

#include <vector>

#include "sql/execute/groups/operands.h"
#include "sql/functions/functions.h"

namespace subsum::detail::sql {

/// An aggregate of stage one that depends on which keys there are, and not on how many rows each
/// has: min, max, any_value, anything DISTINCT, and a column that is the same throughout its group.
class KeyAggregate {
 public:
  /// The values of one group that matter. They may repeat.
  using Values = std::vector<Cell>;

  KeyAggregate(const ExprPtr& aggregate, Operands& operands);

  void add(Values& group, Arguments operands) const;
  [[nodiscard]] Cell finish(Values group) const;

 private:
  ExprPtr aggregate_;
  TextOrder order_;
  std::size_t value_;
};

/// For when keys may have been lost: throws UsageError if such an aggregate needs them all.
void refuse_lost_keys(const Expr& aggregate);

}  // namespace subsum::detail::sql
