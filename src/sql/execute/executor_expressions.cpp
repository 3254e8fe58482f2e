#include <fmt/format.h>

#include <algorithm>
#include <functional>

#include "sql/bind/refusals.h"
#include "sql/bind/types/buckets.h"
#include "sql/execute/executor.h"
#include "sql/limits.h"

namespace subsum::detail::sql {

Rewritten Executor::rewrite(const ExprPtr& expr, const RowBasis& rows) {
  budget_.tick();
  if (++nodes_ > 8 * kMostNodes) throw_too_large();
  switch (expr->op) {
    case Expr::kConstant:
      return {expr};
    case Expr::kColumn:
    case Expr::kKey:
      return rewrite_column(*expr);
    case Expr::kMetric:
      refuse(Refusal::kMetricOutsideSum, expr->name);
    case Expr::kMetricIsNull: {
      const NullState is_null{static_cast<std::uint32_t>(expr->index), true};
      const auto assumed = std::find_if(assumed_.rbegin(), assumed_.rend(), [&](NullState state) {
        return state.metric == is_null.metric;
      });
      if (assumed != assumed_.rend() && *assumed == is_null) return {truth_constant(true)};
      // Otherwise it is NULL only in the row of NULLs that an outer join adds.
      return {finished_sql(fmt::format("(s{}.number IS NULL)", expr->source), expr->type)};
    }
    case Expr::kOuter:
      return arguments_.at({expr->source, expr->index});
    case Expr::kCut: {
      if (!expr->has(Expr::kHasKey)) refuse_cut(*expr, "a test of groups");
      const ExprPtr& instant = expr->arguments[0];
      if (cut_offset_ == 0) return rewrite(instant);
      const ExprPtr& start = expr->arguments[1];
      return rewrite(make({Expr::kCase,
                           instant->type,
                           {},
                           {operation("=", {Type::kBoolean}, {instant, start}),
                            integer_constant(integer_in(start->value) + cut_offset_), instant}}));
    }
    case Expr::kGrouping:
      throw UsageError("grouping needs GROUP BY");
    default:
      break;
  }
  const auto arguments =
      each(expr->arguments, [&](const ExprPtr& argument) { return rewrite(argument, rows); });
  if (expr->relation) return rewrite_subquery(*expr, arguments);
  if (expr->op == Expr::kAggregate || expr->op == Expr::kWindow)
    return rewrite_aggregate(expr, arguments, rows);
  if (expr->op != Expr::kBound) return rewrite_scalar(expr, arguments);
  if (!arguments[0].handle) return arguments[0];
  return {sqlite_call(kOwnPrefix + "bound", expr->type,
                      {arguments[0].handle, position_constant(expr->index)}),
          nullptr, Basis::kOther};
}

Rewritten Executor::rewrite_column(const Expr& column) {
  const Placed& placed = sources_.at(column.source);
  const auto field = [&](std::string_view name) {
    return finished_sql(fmt::format("s{}.{}", column.source, name), column.type);
  };
  const ExprPtr stored = placed.stage
                             ? sqlite_call(kOwnPrefix + "cell", column.type,
                                           {position_constant(*placed.stage), field("value"),
                                            position_constant(column.index)})
                             : field(fmt::format("c{}", column.index));
  if (placed.is_table) table_columns_[stored->name] = {placed.sql, column.index};
  auto [basis, has_handles, term] =
      placed.columns.empty() ? ColumnBasis() : placed.columns[column.index];
  if (basis != Basis::kExact && placed.rows.is_one_row) basis = Basis::kCommon;
  return has_handles ? Rewritten::from_handle(stored, column.type, basis)
                     : Rewritten{stored, nullptr, basis, term};
}

Rewritten Executor::rewrite_subquery(const Expr& expr, std::span<const Rewritten> arguments) {
  const std::size_t sought = expr.op == Expr::kInQuery ? expr.index : 0;
  for (std::size_t at = sought; at < arguments.size(); ++at)
    arguments_.insert_or_assign({expr.source, at - sought}, arguments[at]);
  const Placed placed = place(expr.relation);
  const bool is_sampled =
      placed.rows.is_sampled || std::ranges::any_of(arguments, &Rewritten::rests_on_sample);
  if (expr.op == Expr::kSubquery) {
    // SQLite would take the first of several rows, and hide the mistake.
    const bool is_checked = expr.relation->is_from_sketch && !placed.rows.is_one_row;
    const ExprPtr stored = finished_sql(
        fmt::format("(SELECT {}(c0) FROM {})", is_checked ? kOwnPrefix + "single" : "", placed.sql),
        expr.type);
    const Basis basis = !is_sampled         ? Basis::kExact
                        : arguments.empty() ? Basis::kCommon
                                            : Basis::kOther;
    return placed.columns[0].has_handles ? Rewritten::from_handle(stored, expr.type, basis)
                                         : Rewritten{stored, nullptr, basis};
  }
  const std::string query =
      fmt::format("SELECT {} FROM {}", column_values(placed.columns), placed.sql);
  const ExprPtr test = expr.op == Expr::kExists
                           ? finished_sql(fmt::format("EXISTS ({})", query), expr.type)
                           : make({Expr::kInQuery, expr.type, query,
                                   each(arguments.first(sought), std::mem_fn(&Rewritten::value))});
  return is_sampled ? Rewritten::opaque(test) : Rewritten{test};
}

// The values that it reads from the queries around it, at any depth.
const Exprs& Executor::outer_values(const Relation& relation) {
  if (const auto known = outer_values_.find(&relation); known != outer_values_.end())
    return known->second;
  Exprs found;
  const auto add_from = [&](const Relation& inner, std::size_t except_subquery) {
    for (const ExprPtr& outer : outer_values(inner)) {
      if (outer->source != except_subquery) find_or_add(found, outer);
    }
  };
  const auto search = [&](const ExprPtr& expr) {
    if (!expr || !expr->has(Expr::kHasOuter | Expr::kHasSubquery)) return;
    for_each_part(expr, [&](const ExprPtr& part) {
      if (part->op == Expr::kOuter) find_or_add(found, part);
      if (part->relation) add_from(*part->relation, part->source);
    });
  };
  relation.for_each_row_expression(search);
  std::ranges::for_each(relation.aggregates, search);
  std::ranges::for_each(relation.order, search);
  for (const RelationPtr& part : relation.parts) add_from(*part, 0);
  if (relation.from) {
    relation.from->for_each([&](const Source& source) {
      if (source.relation) add_from(*source.relation, 0);
    });
  }
  return outer_values_[&relation] = std::move(found);
}

}  // namespace subsum::detail::sql
