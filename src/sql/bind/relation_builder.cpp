#include "sql/bind/relation_builder.h"

#include <algorithm>
#include <array>
#include <utility>

#include "sql/bind/refusals.h"
#include "sql/bind/types/calls.h"
#include "sql/bind/types/ranges.h"
#include "subsum/error.h"

namespace subsum::detail::sql {
namespace {

ExprPtr column_for(const ExprPtr& value, std::size_t source, std::size_t index) {
  return make({.op = Expr::kColumn,
               .type = column_type_for(*value),
               .source = source,
               .index = index,
               .is_estimate = value->has(Expr::kHasEstimate)});
}

// Rewrites expressions over rows as expressions over their groups.
class GroupLifter {
 public:
  GroupLifter(Relation& group, std::size_t source) : group_(group), source_(source) {}

  // A value that is not grouped by goes through the aggregate `pick`.
  ExprPtr lift(const ExprPtr& expr, const std::string& pick, std::string_view text) {
    if (const auto term = term_for(*expr)) return column_for(expr, source_, *term);
    if (expr->op == Expr::kGrouping) return grouping(*expr);
    if (expr->op == Expr::kAggregate) return aggregate_column(expr);
    if (!expr->has(Expr::kHasColumn | Expr::kHasAggregate)) return expr;
    const bool is_of_rows = !expr->has(Expr::kHasAggregate | Expr::kHasWindow) &&
                            (expr->arguments.empty() || !expr->has(Expr::kHasEstimate));
    if (is_of_rows && !is_made_of_terms(*expr)) {
      refuse_metrics_in(expr);
      return aggregate_column(make({.op = Expr::kAggregate,
                                    .type = expr->type,
                                    .name = pick,
                                    .arguments = {expr},
                                    .shape = {1},
                                    .text = text}));
    }
    return with_arguments(
        expr, each(expr->arguments, [&](const ExprPtr& part) { return lift(part, pick, text); }));
  }

 private:
  [[nodiscard]] std::optional<std::size_t> term_for(const Expr& expr) const {
    for (std::size_t term = 0; term < group_.items.size(); ++term) {
      if (same(*group_.items[term], expr)) return term;
    }
    return std::nullopt;
  }

  [[nodiscard]] bool is_made_of_terms(const Expr& expr) const {
    return !expr.has(Expr::kHasColumn) || term_for(expr) ||
           (!expr.arguments.empty() &&
            std::ranges::all_of(expr.arguments,
                                [&](const ExprPtr& part) { return is_made_of_terms(*part); }));
  }

  // The number of the set comes right after the terms.
  ExprPtr aggregate_column(const ExprPtr& aggregate) {
    return column_for(aggregate, source_,
                      group_.items.size() + 1 + find_or_add(group_.aggregates, aggregate));
  }

  // One bit for each argument, which is 1 in the sets that leave it out.
  ExprPtr grouping(const Expr& call) {
    const ExprPtr set = column_for(integer_constant(0), source_, group_.items.size());
    Exprs cases;
    for (std::int64_t number = 0; const std::vector<bool>& terms : group_.sets) {
      std::int64_t bits = 0;
      for (const ExprPtr& argument : call.arguments) {
        const auto term = term_for(*argument);
        if (!term) throw UsageError("the arguments of grouping must be terms of GROUP BY");
        bits = 2 * bits + (terms[*term] ? 0 : 1);
      }
      cases.push_back(operation("=", {Type::kBoolean}, {set, integer_constant(number++)}));
      cases.push_back(integer_constant(bits));
    }
    cases.push_back(constant({}, {}));
    return case_of(std::move(cases));
  }

  Relation& group_;
  std::size_t source_;
};

}  // namespace

RelationPtr finished(Relation relation) {
  relation.columns.resize(relation.items.size());
  for (std::size_t at = 0; at < relation.items.size(); ++at) {
    relation.columns[at].type = column_type_for(*relation.items[at], relation.where);
    relation.columns[at].is_estimate = relation.items[at]->has(Expr::kHasEstimate);
  }
  return std::make_shared<const Relation>(std::move(relation));
}

Relation RelationBuilder::select_all(const RelationPtr& input) {
  Relation select{.columns = input->columns, .is_from_sketch = input->is_from_sketch};
  select.from = Source{.kind = Source::kRelation, .id = new_id(), .relation = input};
  for (const OutputColumn& column : input->columns) {
    select.items.push_back(make({.op = Expr::kColumn,
                                 .type = column.type,
                                 .source = select.from->id,
                                 .index = select.items.size(),
                                 .is_estimate = column.is_estimate}));
  }
  return select;
}

void RelationBuilder::group(Relation& select, const Exprs& terms,
                            std::span<const std::vector<std::size_t>> sets,
                            std::span<ExprPtr* const> late) {
  auto group =
      std::make_shared<Relation>(Relation{.kind = Relation::kGroup,
                                          .is_over_rows = std::exchange(select.is_over_rows, false),
                                          .is_from_sketch = select.is_from_sketch,
                                          .from = std::move(select.from),
                                          .where = std::move(select.where)});
  const auto positions =
      each(terms, [&](const ExprPtr& term) { return find_or_add(group->items, term); });
  group->for_each_row_expression(refuse_metrics_in);
  for (const std::vector<std::size_t>& set : sets) {
    auto& has_term = group->sets.emplace_back(group->items.size());
    for (const std::size_t term : set) has_term[positions[term]] = true;
  }
  if (sets.empty()) group->sets = {std::vector(group->items.size(), true)};

  select.from = Source{.kind = Source::kRelation, .id = new_id(), .relation = group};
  GroupLifter lifter(*group, select.from->id);
  for (std::size_t at = 0; at < select.items.size(); ++at) {
    const std::string_view text = at < select.columns.size() ? select.columns[at].source : "";
    select.items[at] = lifter.lift(select.items[at], "only", text);
  }
  for (ExprPtr* const expr : late) {
    if (*expr) *expr = lifter.lift(*expr, "only", "a column in HAVING or QUALIFY");
  }
  for (ExprPtr& term : select.order) term = lifter.lift(term, "any_value", {});

  Exprs outputs = group->items;
  outputs.push_back(integer_constant(0));
  outputs.insert(outputs.end(), group->aggregates.begin(), group->aggregates.end());
  for (const ExprPtr& output : outputs)
    group->columns.push_back(
        {.type = output->type, .is_estimate = output->has(Expr::kHasEstimate)});
}

Relation RelationBuilder::wrapped(Relation inner, ExprPtr& extra) {
  const std::vector<OutputColumn> shown = inner.columns;
  const Exprs order = std::exchange(inner.order, {});
  const auto place = [&](const ExprPtr& value) { return find_or_add(inner.items, value); };
  const std::vector<std::size_t> order_places = each(order, place);
  const std::size_t extra_place = extra ? place(extra) : 0;
  const bool is_distinct = std::exchange(inner.is_distinct, false);
  auto directions = std::exchange(inner.directions, {});
  const ExprPtr limit = std::exchange(inner.limit, {});
  const ExprPtr offset = std::exchange(inner.offset, {});

  Relation outer = select_all(finished(std::move(inner)));
  outer.order = each(order_places, [&](std::size_t at) { return outer.items[at]; });
  if (extra) extra = outer.items[extra_place];
  outer.items.resize(shown.size());
  outer.columns = shown;
  outer.is_distinct = is_distinct;
  outer.directions = std::move(directions);
  outer.limit = limit;
  outer.offset = offset;
  return outer;
}

RelationPtr RelationBuilder::distinct(Relation select) {
  if (select.is_over_rows) {
    group(select, Exprs(select.items), {}, {});
    return finished(std::move(select));
  }
  select.is_distinct = true;
  // Equal estimates are found by grouping, which cannot be done beside a window function.
  if (std::ranges::any_of(select.items,
                          [](const ExprPtr& item) { return item->has(Expr::kHasWindow); })) {
    ExprPtr none;
    select = wrapped(std::move(select), none);
  }
  return finished(std::move(select));
}

Relation RelationBuilder::qualified(Relation select, const ExprPtr& condition) {
  ExprPtr passed = condition;
  Relation outer = wrapped(std::move(select), passed);
  outer.where = passed;
  return outer;
}

RelationPtr RelationBuilder::any_row(Relation select) {
  select.items = {integer_constant(1)};
  select.columns.resize(1);
  select.order = {};
  select.directions = {};
  const ExprPtr count =
      make({.op = Expr::kAggregate, .type = {Type::kReal}, .name = "count", .is_estimate = true});
  ExprPtr has_rows = operation(">", {Type::kBoolean}, {count, integer_constant(0)});
  group(select, {}, {}, std::array{&has_rows});
  select.where = has_rows;
  return finished(std::move(select));
}

}  // namespace subsum::detail::sql
