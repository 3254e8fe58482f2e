#include "sql/execute/groups/operand_ranges.h"

#include <algorithm>

#include "sql/bind/types/ranges.h"

namespace subsum::detail::sql {

namespace {

ExprPtr with_ranges(const ExprPtr& expr, const MeasuredRanges& measured) {
  if (measured.empty() || !expr->has(Expr::kHasColumn)) return expr;
  const auto found = measured.find({expr->source, expr->index});
  if (expr->op == Expr::kColumn && found != measured.end()) {
    Type type = expr->type;
    type.range = found->second;
    return with_type(expr, type);
  }
  return with_arguments(expr, each(expr->arguments, [&](const ExprPtr& part) {
                          return with_ranges(part, measured);
                        }));
}

}  // namespace

OperandRanges::OperandRanges(const Operands& operands, const ExprPtr& where,
                             const MeasuredRanges& measured)
    : seen_(operands.entries().size()) {
  for (const Operands::Entry& entry : operands.entries()) {
    Exprs conditions{where, entry.guard};
    std::erase(conditions, nullptr);
    const auto range = range_of(*with_ranges(entry.expr, measured), joined_by("AND", conditions));
    known_.push_back(range && range->low <= range->high ? range : std::nullopt);
  }
}

Arguments OperandRanges::confined(Arguments cells) {
  cells_.assign(cells.begin(), cells.end());
  for (std::size_t at = 0; at < cells.size(); ++at) {
    const auto number = number_in(cells[at]);
    if (!number) continue;
    if (known_[at]) cells_[at] = std::clamp(*number, known_[at]->low, known_[at]->high);
    seen_[at] = hull(seen_[at].value_or(exactly(*number)), exactly(*number));
  }
  return cells_;
}

void OperandRanges::for_each_extreme(const std::function<void(Arguments)>& visit) {
  const auto end_of = [&](std::size_t at, bool is_high) {
    const std::optional<Range>& range = known_[at] ? known_[at] : seen_[at];
    return range ? Cell(is_high ? range->high : range->low) : Cell();
  };
  cells_.resize(known_.size());
  for (const bool is_high : {false, true}) {
    for (std::size_t at = 0; at < cells_.size(); ++at) cells_[at] = end_of(at, is_high);
    visit(cells_);
    for (std::size_t at = 0; at < cells_.size(); ++at) {
      cells_[at] = end_of(at, !is_high);
      visit(cells_);
      cells_[at] = end_of(at, is_high);
    }
  }
}

}  // namespace subsum::detail::sql
