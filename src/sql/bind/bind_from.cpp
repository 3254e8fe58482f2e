// FROM: the sketch, lookup tables, WITH tables, subqueries and joins.

#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <set>
#include <utility>

#include "base/text/names.h"
#include "base/text/utf8.h"
#include "sql/bind/binder.h"
#include "sql/bind/refusals.h"
#include "sql/bind/suggestions.h"
#include "sql/bind/types/calls.h"
#include "sql/bind/types/operators.h"

namespace subsum::detail::sql {
namespace {

using syntax::From;
using syntax::JoinKind;

ScopeColumn scope_column(const std::string& label, std::function<ExprPtr()> value) {
  return {"", lower_case(label), label, std::move(value)};
}

std::vector<ScopeColumn> columns_of(std::span<const OutputColumn> outputs, std::size_t source) {
  std::vector<ScopeColumn> columns;
  for (const OutputColumn& output : outputs) {
    ExprPtr value = make({.op = Expr::kColumn,
                          .type = output.type,
                          .source = source,
                          .index = columns.size(),
                          .is_estimate = output.is_estimate});
    columns.push_back(
        scope_column(output.name.empty() ? output.label : output.name, [value] { return value; }));
  }
  return columns;
}

void rename(std::vector<ScopeColumn>& columns, std::span<const std::string> names,
            const std::string& table) {
  if (names.size() > columns.size())
    throw UsageError(fmt::format("{} has {} columns, and is given {} names", table, columns.size(),
                                 names.size()));
  for (std::size_t at = 0; at < names.size(); ++at)
    columns[at] = scope_column(names[at], columns[at].value);
}

ScopeColumn* find_in(std::vector<ScopeColumn>& columns, const std::string& name) {
  const auto found =
      std::ranges::find_if(columns, [wanted = lower_case(name)](const ScopeColumn& column) {
        return column.name == wanted && !column.needs_table;
      });
  return found == columns.end() ? nullptr : &*found;
}

}  // namespace

Binder::Sources Binder::sources(const From& from, Environment environment) {
  spend(1);
  if (from.kind == From::kJoin) return join(from, environment);
  Sources found = from.kind == From::kTable ? named_table(from, environment)
                                            : relation_source(statement(*from.query, environment));
  const std::string& called = from.alias.empty() ? from.name : from.alias;
  rename(found.columns, from.column_aliases, called);
  const std::string table =
      called.empty() ? fmt::format("(subquery {})", builder_.new_id()) : lower_case(called);
  for (ScopeColumn& column : found.columns) column.table = table;
  spend(found.columns.size());
  return found;
}

Binder::Sources Binder::named_table(const From& from, Environment environment) {
  const std::string name = lower_case(from.name);
  std::vector<std::string> known{"sketch"};
  for (WithTables* tables = environment.tables; tables != nullptr; tables = tables->outer.tables) {
    for (WithTables::Entry& entry : tables->entries) {
      // Inside its own definition, its name means an outer table, unless it may be a recursion.
      if (entry.is_being_bound && !entry.recursion) continue;
      known.push_back(entry.syntax.name);
      if (lower_case(entry.syntax.name) != name) continue;
      Sources found;
      if (entry.is_being_bound) {
        entry.is_recursive = true;
        found.source = {Source::kRecursion, builder_.new_id()};
        found.columns = columns_of(*entry.recursion, found.source.id);
      } else {
        // A query over the sketch's rows becomes part of each one that reads it, so is bound anew.
        if (!entry.bound || entry.bound->is_over_rows) {
          entry.is_being_bound = true;
          entry.recursion.reset();
          entry.bound = statement(*entry.syntax.query, {tables, tables->outer.boundary}, &entry);
          entry.is_being_bound = false;
        }
        found = relation_source(entry.bound);
      }
      rename(found.columns, entry.syntax.column_aliases, entry.syntax.name);
      return found;
    }
  }
  if (name == "sketch") return sketch_source();
  for (std::size_t lookup = 0; lookup < catalog_.lookups().size(); ++lookup) {
    const Table& table = catalog_.lookups()[lookup];
    known.push_back(table.name);
    if (lower_case(table.name) != name) continue;
    Sources found{{Source::kLookup, builder_.new_id(), lookup}};
    for (const std::string& column : table.columns) {
      found.columns.push_back(
          scope_column(column, [this, lookup, id = found.source.id, index = found.columns.size()] {
            return make({.op = Expr::kColumn,
                         .type = catalog_.type_of(lookup, index),
                         .source = id,
                         .index = index});
          }));
    }
    return found;
  }
  const std::string suggestion = suggestion_for(name, known);
  throw UsageError(fmt::format("unknown table {}{}", excerpt(from.name),
                               suggestion.empty() ? "; " + catalog_.description() : suggestion));
}

// A column that is both a key and a metric is the key here. See `type_aggregate`.
Binder::Sources Binder::sketch_source() {
  has_read_sketch_ = true;
  Sources found{
      .source = {Source::kSketch, builder_.new_id()}, .is_over_rows = true, .is_from_sketch = true};
  const std::size_t id = found.source.id;
  const Schema& schema = catalog_.schema();
  std::set<std::string> keys;
  for (const std::string& key : schema.keys) {
    keys.insert(lower_case(key));
    found.columns.push_back(scope_column(key, [this, id, index = found.columns.size()] {
      return make({.op = Expr::kKey,
                   .type = catalog_.type_of(Catalog::kSketch, index),
                   .source = id,
                   .index = index});
    }));
  }
  for (std::size_t index = 0; index < schema.metrics.size(); ++index) {
    const std::string& metric = schema.metrics[index];
    if (keys.contains(lower_case(metric))) continue;
    found.columns.push_back(scope_column(metric, [this, &metric, id, index] {
      catalog_.use_metric(index);
      return make({.op = Expr::kMetric,
                   .type = {Type::kReal},
                   .name = metric,
                   .source = id,
                   .index = index});
    }));
  }
  for (const auto& [name, reason] : catalog_.sketch().outline().unshared) {
    if (keys.contains(name) || find_name(schema.metrics, name)) continue;
    found.columns.push_back(
        scope_column(name, [&why = reason]() -> ExprPtr { throw UsageError(why); }));
    found.columns.back().is_unshared = true;
  }
  return found;
}

Binder::Sources Binder::relation_source(const RelationPtr& relation) {
  if (!relation->is_over_rows) {
    const std::size_t id = builder_.new_id();
    return {.source = {.kind = Source::kRelation, .id = id, .relation = relation},
            .columns = columns_of(relation->columns, id),
            .is_from_sketch = relation->is_from_sketch};
  }
  Sources merged{*relation->from, columns_of(relation->columns, 0), {}, true, true};
  if (relation->where) merged.conditions = {relation->where};
  for (std::size_t at = 0; at < relation->items.size(); ++at) {
    const ExprPtr& item = relation->items[at];
    merged.columns[at].value = [item] { return item; };
    merged.has_computed_columns |=
        item->op != Expr::kKey && item->op != Expr::kMetric && item->op != Expr::kColumn;
  }
  return merged;
}

// Returns the conditions of USING or NATURAL, and leaves one column for each pair.
Exprs Binder::merge_columns(const From& from, Sources& left, Sources& right) {
  std::vector<std::string> names = from.using_names;
  for (const ScopeColumn& column : left.columns) {
    if (from.is_natural && !column.needs_table && find_in(right.columns, column.name) != nullptr)
      names.push_back(column.name);
  }
  Exprs conditions;
  for (const std::string& name : names) {
    ScopeColumn* const ours = find_in(left.columns, name);
    ScopeColumn* const theirs = find_in(right.columns, name);
    if (ours == nullptr || theirs == nullptr) {
      throw UsageError(fmt::format("cannot join using column {}, which one side lacks; {}",
                                   excerpt(name), catalog_.description()));
    }
    conditions.push_back(comparison("=", ours->value(), theirs->value(), typing));
    theirs->needs_table = true;
    if (from.join != JoinKind::kRight && from.join != JoinKind::kFull) continue;
    const ExprPtr either = from.join == JoinKind::kRight
                               ? theirs->value()
                               : scalar_call("coalesce", {ours->value(), theirs->value()}, typing);
    const ScopeColumn merged = scope_column(ours->label, [either] { return ExprPtr(either); });
    ours->needs_table = true;
    left.columns.insert(left.columns.begin() + (ours - left.columns.data()), merged);
  }
  return conditions;
}

Binder::Sources Binder::join(const From& from, Environment environment) {
  Sources left = sources(from.sides[0], environment);
  Sources right = sources(from.sides[1], environment);
  if (left.is_over_rows && right.is_over_rows) refuse(Refusal::kSelfJoin);
  Exprs conditions = merge_columns(from, left, right);

  const auto check_optional = [](const Sources& side, bool may_have_filter) {
    if (side.has_computed_columns || (!may_have_filter && !side.conditions.empty()))
      refuse(Refusal::kOuterJoinOfSubquery);
  };
  if (from.join == JoinKind::kLeft || from.join == JoinKind::kFull)
    check_optional(right, from.join == JoinKind::kLeft);
  if (from.join == JoinKind::kRight || from.join == JoinKind::kFull)
    check_optional(left, from.join == JoinKind::kRight);
  // The filter of an optional side picks its matches, and drops no row of the other side.
  if (from.join == JoinKind::kLeft || from.join == JoinKind::kRight) {
    Exprs& filters = from.join == JoinKind::kLeft ? right.conditions : left.conditions;
    std::ranges::move(std::exchange(filters, {}), std::back_inserter(conditions));
  }

  Sources both{{Source::kJoin},
               std::move(left.columns),
               std::move(left.conditions),
               left.is_over_rows || right.is_over_rows,
               left.is_from_sketch || right.is_from_sketch,
               left.has_computed_columns || right.has_computed_columns};
  std::ranges::move(right.columns, std::back_inserter(both.columns));
  std::ranges::move(right.conditions, std::back_inserter(both.conditions));
  Scope scope{.environment = environment, .columns = both.columns};
  if (from.on) conditions.push_back(condition(*from.on, scope));
  both.source.sides = {std::move(left.source), std::move(right.source)};
  both.source.join = from.join;
  both.source.on = joined_by("AND", conditions);
  return both;
}

}  // namespace subsum::detail::sql
