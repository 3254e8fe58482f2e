// One SELECT and its clauses.

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <iterator>

#include "base/text/names.h"
#include "base/text/numbers.h"
#include "sql/bind/binder.h"
#include "sql/bind/refusals.h"

namespace subsum::detail::sql {
namespace {

void refuse_late_functions(const ExprPtr& expr, std::string_view clause) {
  if (expr && expr->has(Expr::kHasWindow))
    throw UsageError(
        fmt::format("a window function cannot be used in {}; filter by it with QUALIFY", clause));
  if (expr && expr->has(Expr::kHasAggregate))
    throw UsageError(
        fmt::format("an aggregate cannot be used in {}; filter totals with HAVING", clause));
}

// The item that a number in GROUP BY or ORDER BY stands for.
std::optional<std::size_t> position_in(const syntax::Node& node, std::size_t columns,
                                       std::string_view clause) {
  const auto position =
      node.kind == syntax::Node::kNumber ? canonical_integer(node.text) : std::nullopt;
  if (!position) return std::nullopt;
  if (*position < 1 || static_cast<std::size_t>(*position) > columns) {
    throw UsageError(fmt::format("{} {} is out of range: the query selects {} item{}", clause,
                                 *position, columns, columns == 1 ? "" : "s"));
  }
  return *position - 1;
}

}  // namespace

RelationPtr Binder::select(const syntax::Select& syntax, const syntax::Statement* ending,
                           Environment environment) {
  Relation relation;
  Scope scope{environment, &syntax};
  Exprs conditions;
  if (syntax.from) {
    Sources from = sources(*syntax.from, environment);
    relation.from = std::move(from.source);
    relation.is_over_rows = scope.is_over_rows = from.is_over_rows;
    relation.is_from_sketch = scope.is_from_sketch = from.is_from_sketch;
    scope.columns = std::move(from.columns);
    conditions = std::move(from.conditions);
    relation.for_each_row_expression([&](const ExprPtr& on) { refuse_late_functions(on, "ON"); });
  }
  select_items(relation, scope);
  if (syntax.where) conditions.push_back(condition(*syntax.where, scope));
  relation.where = joined_by("AND", conditions);
  refuse_late_functions(relation.where, "WHERE");
  const Exprs terms = group_terms(relation, scope);
  scope.group_terms = &terms;
  ExprPtr having = syntax.having ? condition(*syntax.having, scope) : nullptr;
  ExprPtr qualify = syntax.qualify ? condition(*syntax.qualify, scope) : nullptr;
  if (having && having->has(Expr::kHasWindow)) refuse_late_functions(having, "HAVING");
  if (ending != nullptr) {
    order_items(relation, *ending, scope);
    bind_limit(relation, *ending, environment);
  }

  Exprs late = relation.items;
  late.insert(late.end(), relation.order.begin(), relation.order.end());
  if (qualify) late.push_back(qualify);
  for (const Exprs& list : {late, terms, conditions}) {
    for (const ExprPtr& expr : list) spend(expr->size);
  }
  const bool has_aggregate =
      std::ranges::any_of(late, [](const ExprPtr& expr) { return expr->has(Expr::kHasAggregate); });
  if (has_aggregate || having || syntax.groups_by_all || !syntax.grouping_sets.empty()) {
    // One row needs no order, and the order's columns might cost it an exact answer.
    if (terms.empty() && syntax.grouping_sets.size() <= 1) {
      relation.order.clear();
      relation.directions.clear();
    }
    builder_.group(relation, terms, syntax.grouping_sets, std::array{&having, &qualify});
    relation.where = having;
  }
  // Tools ask for no rows to learn the columns.
  if (relation.is_over_rows && relation.limit && relation.limit->value == Cell(std::int64_t{0})) {
    const auto blank = [](const ExprPtr& item) { return constant({}, item->type); };
    return finished({.columns = relation.columns,
                     .items = each(relation.items, blank),
                     .limit = relation.limit});
  }
  if (relation.is_over_rows) {
    for (const ExprPtr& expr : late) {
      for_each_part(expr, [](const ExprPtr& inner) {
        if (inner->op == Expr::kWindow) refuse(Refusal::kWindowOverRows, inner->text);
      });
    }
    if (qualify || (!syntax.is_distinct && (relation.limit || relation.offset)))
      refuse(Refusal::kRows);
  }
  if (qualify) relation = builder_.qualified(std::move(relation), qualify);
  return syntax.is_distinct ? builder_.distinct(std::move(relation))
                            : finished(std::move(relation));
}

void Binder::select_items(Relation& relation, Scope& scope) {
  for (const syntax::Item& item : scope.select->items) {
    if (item.value.kind == Node::kStar) {
      const std::string table = item.value.names.empty() ? "" : lower_case(item.value.names[0]);
      const std::size_t before = relation.items.size();
      for (const ScopeColumn& column : scope.columns) {
        if (column.is_unshared || (table.empty() ? column.needs_table : column.table != table))
          continue;
        spend(1);
        relation.items.push_back(column.value());
        relation.columns.push_back({column.label, column.label});
      }
      if (relation.items.size() == before)
        throw UsageError(table.empty() ? "* needs a FROM"
                                       : fmt::format("unknown table '{}' before .*", table));
      continue;
    }
    const ExprPtr value = with_every_digit(expression(item.value, scope));
    const bool is_name = item.value.kind == Node::kName;
    const std::string label = item.alias                                 ? *item.alias
                              : is_name && !item.source.starts_with('(') ? item.value.names.back()
                                                                         : std::string(item.source);
    relation.items.push_back(value);
    relation.columns.push_back({item.alias ? label
                                : is_name  ? item.value.names.back()
                                           : "",
                                label, item.source});
    scope.aliases.push_back({lower_case(label), value, !item.alias});
  }
}

Exprs Binder::group_terms(const Relation& relation, Scope& scope) {
  Exprs terms = each(scope.select->group_by, [&](const Node& node) {
    const auto position = position_in(node, relation.items.size(), "GROUP BY");
    return position ? relation.items[*position] : expression(node, scope);
  });
  if (scope.select->groups_by_all) {
    std::ranges::copy_if(relation.items, std::back_inserter(terms), [](const ExprPtr& item) {
      return item->has(Expr::kHasColumn) && !item->has(Expr::kHasAggregate | Expr::kHasWindow);
    });
  }
  for (const ExprPtr& term : terms) refuse_late_functions(term, "GROUP BY");
  return terms;
}

void Binder::order_items(Relation& relation, const syntax::Statement& ending, Scope& scope) {
  for (const auto& [key, is_descending, nulls_first] : ending.order) {
    const bool is_bare_name = key.kind == Node::kName && key.names.size() == 1;
    if (key.kind == Node::kStar) {
      relation.order.insert(relation.order.end(), relation.items.begin(), relation.items.end());
    } else if (const auto position = position_in(key, relation.items.size(), "ORDER BY")) {
      relation.order.push_back(relation.items[*position]);
    } else if (const ExprPtr alias = is_bare_name ? scope.find_alias(key.names[0]) : nullptr) {
      relation.order.push_back(alias);
    } else {
      relation.order.push_back(expression(key, scope));
    }
    relation.directions.resize(relation.order.size(), {is_descending, nulls_first});
  }
}

}  // namespace subsum::detail::sql
