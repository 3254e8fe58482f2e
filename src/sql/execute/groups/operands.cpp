#include "sql/execute/groups/operands.h"

#include <algorithm>

#include "sql/bind/refusals.h"

namespace subsum::detail::sql {

std::size_t Operands::add(const Entry& entry) {
  const auto found = std::ranges::find_if(entries_, [&](const Entry& other) {
    const bool has_same_guard =
        other.guard && entry.guard ? same(*other.guard, *entry.guard) : other.guard == entry.guard;
    return other.assumed == entry.assumed && has_same_guard && same(*other.expr, *entry.expr);
  });
  if (found != entries_.end()) return static_cast<std::size_t>(found - entries_.begin());
  entries_.push_back(entry);
  return entries_.size() - 1;
}

std::optional<std::uint32_t> tested_metric(std::span<const ExprPtr> exprs, const Outline& contents,
                                           std::string_view subject) {
  std::optional<std::uint32_t> metric;
  for (const ExprPtr& expr : exprs) {
    if (!expr->has(Expr::kHasMetricIsNull)) continue;
    for_each_part(expr, [&](const ExprPtr& part) {
      if (part->op != Expr::kMetricIsNull || !contents.totals[part->index].has_nulls()) return;
      if (metric && *metric != part->index) refuse(Refusal::kMixedNulls, subject);
      metric = static_cast<std::uint32_t>(part->index);
    });
  }
  return metric;
}

}  // namespace subsum::detail::sql
