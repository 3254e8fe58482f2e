#pragma once

#include <functional>
#include <map>
#include <optional>
#include <vector>

#include "sql/execute/groups/operands.h"
#include "sql/functions/functions.h"

namespace subsum::detail::sql {

/// The ranges found in the results of subqueries, by the id of the source and the column.
using MeasuredRanges = std::map<std::pair<std::size_t, std::size_t>, Range>;

/// What the operands could be on a key that the sketch has lost. Their ranges follow from those of
/// the columns where that is possible, and otherwise from the keys that were kept.
class OperandRanges {
 public:
  /// `where` may be missing.
  OperandRanges(const Operands& operands, const ExprPtr& where, const MeasuredRanges& measured);

  /// Takes note of a kept key's operands. Returns them, moved into the ranges that are known, since
  /// the key need not pass WHERE. The result is valid until the next call.
  Arguments confined(Arguments cells);

  /// Calls `visit` with every operand at one end of its range, and with each one at the other.
  void for_each_extreme(const std::function<void(Arguments)>& visit);

 private:
  std::vector<std::optional<Range>> known_;
  std::vector<std::optional<Range>> seen_;
  std::vector<Cell> cells_;
};

}  // namespace subsum::detail::sql
