// Statements: WITH, VALUES, UNION and its relatives, and LIMIT.

#include <fmt/format.h>

#include <algorithm>

#include "base/text/names.h"
#include "sql/bind/binder.h"
#include "sql/bind/refusals.h"
#include "sql/bind/types/ranges.h"
#include "sql/limits.h"
#include "sql/syntax/lexer.h"

namespace subsum::detail::sql {

Binder::Binder(Catalog& catalog, const Parameters& parameters,
               std::span<const syntax::Node> placeholders, Budget& budget)
    : catalog_(catalog), parameters_(parameters), budget_(budget) {
  std::size_t used = 0;
  for (const Node& placeholder : placeholders) {
    const TypedValue* const value = &parameter(placeholder);
    const bool is_positional =
        !parameters.named.contains(placeholder.text.substr(1)) || placeholder.text.front() == '?';
    if (is_positional)
      used = std::max(used, static_cast<std::size_t>(value - parameters.positional.data()) + 1);
  }
  if (used < parameters.positional.size()) {
    throw UsageError(fmt::format("the SQL has {} parameters, but {} values were given", used,
                                 parameters.positional.size()));
  }
}

void Binder::spend(std::size_t nodes) {
  budget_.tick();
  nodes_ += nodes;
  if (nodes_ > 4 * kMostNodes) throw_too_large();
}

RelationPtr Binder::bind(const syntax::Statement& statement) {
  const RelationPtr bound = this->statement(statement, {});
  if (bound->is_over_rows) refuse(Refusal::kRows);
  Relation shown = bound->kind == Relation::kSelect ? *bound : builder_.select_all(bound);
  shown.items = each(shown.items, as_shown);
  return finished(std::move(shown));
}

RelationPtr Binder::statement(const syntax::Statement& syntax, Environment environment,
                              WithTables::Entry* self) {
  // A WITH table nests the tables that it reads, though they are written one after another.
  if (++depth_ > 4 * kMostNesting) throw_too_large();
  WithTables tables{environment};
  for (const syntax::CommonTable& table : syntax.with) tables.entries.push_back({table});
  environment.tables = &tables;

  const auto* lone_select =
      syntax.parts.size() == 1 ? std::get_if<syntax::Select>(&syntax.parts.front().body) : nullptr;
  RelationPtr bound = lone_select != nullptr     ? select(*lone_select, &syntax, environment)
                      : syntax.parts.size() == 1 ? part(syntax.parts.front(), environment)
                                                 : compound(syntax, environment, self);
  if (lone_select == nullptr && (!syntax.order.empty() || syntax.limit || syntax.offset)) {
    if (bound->is_over_rows) refuse(Refusal::kRows);
    Relation ordered = builder_.select_all(bound);
    order_results(ordered, syntax);
    bind_limit(ordered, syntax, environment);
    bound = std::make_shared<const Relation>(std::move(ordered));
  }
  --depth_;
  return bound;
}

RelationPtr Binder::part(const syntax::Statement::Part& syntax, Environment environment) {
  if (const auto* query = std::get_if<syntax::Select>(&syntax.body))
    return select(*query, nullptr, environment);
  if (const auto* rows = std::get_if<syntax::Values>(&syntax.body))
    return values(*rows, environment);
  return statement(*std::get<std::shared_ptr<const syntax::Statement>>(syntax.body), environment);
}

RelationPtr Binder::values(const syntax::Values& rows, Environment environment) {
  Scope scope{environment};
  const std::size_t width = rows.front().size();
  Relation relation{.kind = Relation::kValues, .items = Exprs(rows.size() * width)};
  for (std::size_t column = 0; column < width; ++column) {
    Exprs cells = each(rows, [&](const std::vector<Node>& row) {
      if (row.size() != width) throw UsageError("the rows of VALUES differ in length");
      return expression(row[column], scope);
    });
    const std::string name = fmt::format("column{}", column + 1);
    Type type = unify(cells);
    type.range = range_of(*sqlite_call("coalesce", {}, cells));
    relation.columns.push_back({name, name, {}, type});
    for (std::size_t row = 0; row < rows.size(); ++row) {
      if (cells[row]->has(Expr::kHasAggregate | Expr::kHasWindow))
        throw UsageError("VALUES cannot have an aggregate");
      relation.columns.back().is_estimate |= cells[row]->has(Expr::kHasEstimate);
      relation.items[row * width + column] = cells[row];
    }
  }
  return std::make_shared<const Relation>(std::move(relation));
}

RelationPtr Binder::compound(const syntax::Statement& syntax, Environment environment,
                             WithTables::Entry* self) {
  Relation whole{.kind = Relation::kCompound};
  std::vector<Relation> parts;
  for (const syntax::Statement::Part& next : syntax.parts) {
    RelationPtr bound = part(next, environment);
    if (bound->is_over_rows) {
      // Repeats make no difference to a part that ends up in a set.
      const auto later = std::span(syntax.parts).subspan(std::max<std::size_t>(parts.size(), 1));
      if (std::ranges::all_of(later,
                              [](const auto& other) { return other.operation == "union all"; }))
        refuse(Refusal::kRows);
      bound = builder_.distinct(*bound);
    }
    if (parts.empty()) {
      whole.columns = bound->columns;
      for (OutputColumn& column : whole.columns) column.type.range.reset();
      if (self != nullptr) self->recursion = whole.columns;
    } else if (bound->columns.size() != whole.columns.size()) {
      throw UsageError(fmt::format("the parts of a {} have {} and {} columns", next.operation,
                                   whole.columns.size(), bound->columns.size()));
    } else {
      whole.operations.push_back(next.operation);
    }
    whole.is_from_sketch |= bound->is_from_sketch;
    const bool is_plain =
        bound->kind == Relation::kSelect && bound->order.empty() && !bound->limit && !bound->offset;
    parts.push_back(is_plain ? *bound : builder_.select_all(bound));
  }
  for (std::size_t column = 0; column < whole.columns.size(); ++column) {
    Exprs alternatives = each(parts, [&](const Relation& one) { return one.items[column]; });
    whole.columns[column].type = unify(alternatives);
    whole.columns[column].type.range = range_of(*sqlite_call("coalesce", {}, alternatives));
    for (std::size_t at = 0; at < parts.size(); ++at) {
      whole.columns[column].is_estimate |= alternatives[at]->has(Expr::kHasEstimate);
      parts[at].items[column] = alternatives[at];
    }
  }
  whole.parts = each(parts, finished);
  if (self != nullptr && self->is_recursive) whole.kind = Relation::kRecursive;
  return std::make_shared<const Relation>(std::move(whole));
}

// The ORDER BY of a compound names its result's columns, or has expressions of them.
void Binder::order_results(Relation& relation, const syntax::Statement& syntax) {
  Scope scope{{}};
  for (std::size_t at = 0; at < relation.items.size(); ++at) {
    const std::string name = lower_case(relation.columns[at].name);
    scope.columns.push_back({"", name, name, [item = relation.items[at]] { return item; }});
  }
  syntax::Statement ending{.order = syntax.order};
  for (syntax::Ordering& ordering : ending.order) {
    const auto found =
        std::ranges::find(relation.columns, ordering.key.source, &OutputColumn::source);
    if (found != relation.columns.end() && ordering.key.kind != Node::kNumber &&
        ordering.key.kind != Node::kStar)
      ordering.key = {Node::kNumber, std::to_string(found - relation.columns.begin() + 1)};
  }
  order_items(relation, ending, scope);
  for (const ExprPtr& term : relation.order) {
    if (term->has(Expr::kHasAggregate))
      throw UsageError("this ORDER BY must name the columns of the result");
  }
}

void Binder::bind_limit(Relation& relation, const syntax::Statement& syntax,
                        Environment environment) {
  Scope scope{{environment.tables}};
  if (syntax.limit) relation.limit = as_number(expression(*syntax.limit, scope), "LIMIT");
  if (syntax.offset) relation.offset = as_number(expression(*syntax.offset, scope), "OFFSET");
  for (const ExprPtr& count : {relation.limit, relation.offset}) {
    if (count && count->has(Expr::kHasAggregate | Expr::kHasWindow))
      throw UsageError("LIMIT and OFFSET take no aggregate");
  }
}

}  // namespace subsum::detail::sql
