#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <functional>
#include <set>
#include <utility>

#include "sql/bind/refusals.h"
#include "sql/bind/types/conversions.h"
#include "sql/execute/executor.h"
#include "sql/execute/sqlite/guarding.h"

namespace subsum::detail::sql {
namespace {

std::string clause(std::string_view keyword, const std::string& sql) {
  return sql.empty() ? "" : fmt::format(" {} {}", keyword, sql);
}

std::string named_columns(std::span<const std::string> values) {
  std::string sql;
  for (std::size_t at = 0; at < values.size(); ++at)
    sql += fmt::format("{}{} AS c{}", at == 0 ? "" : ", ", values[at], at);
  return sql;
}

void mark_selected(RowBasis& rows) {
  rows.is_sampled = rows.is_incomplete = rows.is_selected = true;
}

// True if it asks for the order in which stage one gives its groups anyway.
bool keeps_order_of_groups(const Relation& select) {
  const Relation* const group = select.from ? select.from->relation.get() : nullptr;
  const auto has_window = [](const ExprPtr& item) { return item->has(Expr::kHasWindow); };
  if (group == nullptr || !group->is_over_rows || group->sets.size() != 1 || select.is_distinct ||
      select.order.size() > group->items.size() || std::ranges::any_of(select.items, has_window))
    return false;
  for (std::size_t at = 0; at < select.order.size(); ++at) {
    const auto [is_descending, nulls_first] = select.directions[at];
    if (select.order[at]->op != Expr::kColumn || select.order[at]->index != at || is_descending ||
        nulls_first == false)
      return false;
  }
  return true;
}

}  // namespace

std::string Executor::numbered_columns(std::size_t count) {
  std::string names;
  for (std::size_t column = 0; column < count; ++column)
    names += fmt::format("{}c{}", column == 0 ? "" : ", ", column);
  return names;
}

// The numbered columns as a list, with each handle's value in its place.
std::string Executor::column_values(std::span<const ColumnBasis> columns) {
  std::vector<std::string> values;
  values.reserve(columns.size());
  for (const ColumnBasis& column : columns)
    values.push_back(
        fmt::format("{}(c{})", column.has_handles ? kOwnPrefix + "value" : "", values.size()));
  return fmt::format("{}", fmt::join(values, ", "));
}

// `as` may ask for handles in columns that would be plain.
Executor::Query Executor::select_query(const Relation& select, std::span<const ExprPtr> items,
                                       std::span<const ColumnBasis> as) {
  const Rows rows = rows_of(select);
  Query query{.rows = rows.basis, .is_lazy = rows.is_lazy && !select.limit};
  std::vector<std::string> columns;
  Exprs values;
  for (const ExprPtr& item : items) {
    const Rewritten value = rewrite(item, rows.basis);
    const bool has_handles = value.handle || (!as.empty() && as[columns.size()].has_handles);
    // DISTINCT, and a compound other than UNION ALL, take two spellings of a value for one.
    const bool may_be_in_set = select.is_distinct || !as.empty();
    columns.push_back(printer_.print(has_handles     ? value.as_handle()
                                     : may_be_in_set ? as_member(value.value)
                                                     : value.value));
    values.push_back(value.value);
    query.columns.push_back({value.basis, has_handles, value.term});
    query.rows.is_sampled |= value.rests_on_sample();
  }
  // Equal estimates have different handles, so DISTINCT must look at their values.
  const bool groups =
      select.is_distinct && std::ranges::any_of(query.columns, &ColumnBasis::has_handles);
  query.sql = fmt::format("SELECT {}{}{}{}{}", select.is_distinct && !groups ? "DISTINCT " : "",
                          named_columns(columns), rows.from, rows.where,
                          clause("GROUP BY", groups ? printer_.print_terms(values, {}) : ""));

  const auto order =
      each(select.order, [&](const ExprPtr& term) { return rewrite(term, rows.basis); });
  if (scanning_ == Scanning::kEntries || !keeps_order_of_groups(select)) {
    const Exprs terms = each(order, std::mem_fn(&Rewritten::value));
    query.sql += clause("ORDER BY", printer_.print_terms(terms, select.directions));
  }
  if (select.limit || select.offset) {
    const Rewritten limit = rewrite(select.limit ? select.limit : integer_constant(-1));
    const Rewritten offset = rewrite(select.offset ? select.offset : integer_constant(0));
    query.sql += fmt::format(" LIMIT {} OFFSET {}", printer_.print(limit.value),
                             printer_.print(offset.value));
    const bool is_by_estimates = std::ranges::any_of(order, &Rewritten::picks_rows);
    picks_by_estimates_ |= is_by_estimates;
    if (rows.basis.is_incomplete || is_by_estimates || limit.rests_on_sample() ||
        offset.rests_on_sample())
      mark_selected(query.rows);
  }
  return query;
}

Executor::Query Executor::group_query(const Relation& group) {
  Rows rows = rows_of(group);
  const auto terms = each(group.items, [&](const ExprPtr& term) { return rewrite(term); });
  if (std::ranges::any_of(terms, &Rewritten::picks_rows)) mark_selected(rows.basis);
  std::vector<Rewritten> outputs = terms;
  outputs.push_back({integer_constant(0)});
  for (const ExprPtr& aggregate : group.aggregates)
    outputs.push_back(rewrite(aggregate, rows.basis));

  Query query{.rows = rows.basis};
  if (terms.empty())
    query.rows = {.is_sampled = rows.basis.is_sampled, .is_one_row = group.sets.size() == 1};
  for (const Rewritten& output : outputs) {
    query.columns.push_back({output.basis, output.handle != nullptr});
    query.rows.is_sampled |= output.rests_on_sample();
  }
  const auto printed =
      each(outputs, [&](const Rewritten& output) { return printer_.print(output.stored()); });
  for (std::size_t set = 0; set < group.sets.size(); ++set) {
    std::vector<std::string> columns = printed;
    Exprs grouped;
    for (std::size_t term = 0; term < terms.size(); ++term) {
      if (group.sets[set][term]) {
        grouped.push_back(terms[term].value);
      } else {
        columns[term] = "NULL";
      }
    }
    // The count makes it one row even without terms and aggregates.
    columns[terms.size()] = fmt::format("{} + 0 * count(*)", set);
    query.sql +=
        fmt::format("{}SELECT {}{}{}{}", set == 0 ? "" : " UNION ALL ", named_columns(columns),
                    rows.from, rows.where, clause("GROUP BY", printer_.print_terms(grouped, {})));
  }
  return query;
}

Executor::Query Executor::compound_query(const Relation& compound) {
  const bool is_recursive = compound.kind == Relation::kRecursive;
  const Placed self{.sql = fmt::format("t{}", ++tables_),
                    .columns = std::vector<ColumnBasis>(compound.columns.size()),
                    .is_lazy = true};
  const Placed* const outer_recursion =
      std::exchange(recursion_, is_recursive ? &self : recursion_);
  Query query{.columns = self.columns, .is_lazy = is_recursive};
  std::set<std::size_t> spoiled;  // The columns that cannot be added up.
  for (std::size_t at = 0; at < compound.parts.size(); ++at) {
    const Query part = select_query(*compound.parts[at], compound.parts[at]->items);
    const std::string operation = at == 0 ? "union all" : compound.operations[at - 1];
    if (operation == "except" && part.rows.is_incomplete) refuse(Refusal::kMissingGroups, "EXCEPT");
    if (is_recursive && part.rows.is_sampled) refuse(Refusal::kMissingGroups, "a recursion");
    query.is_lazy |= part.is_lazy && !is_recursive;
    query.rows.is_sampled |= part.rows.is_sampled;
    query.rows.is_incomplete |= part.rows.is_incomplete;
    query.rows.is_selected |=
        part.rows.is_selected || (operation == "intersect" && part.rows.is_incomplete);
    for (std::size_t column = 0; column < query.columns.size(); ++column) {
      const auto [basis, has_handles, term] = part.columns[column];
      const ExprPtr& item = compound.parts[at]->items[column];
      const bool is_zero = item->is_constant() && number_in(item->value).value_or(0) == 0;
      ColumnBasis& whole = query.columns[column];
      whole.has_handles |= has_handles;
      // Rows that are sure to be there may hold anything, and the column can still be added up.
      const bool is_additive = !part.rows.is_incomplete || basis == Basis::kAdditive || is_zero;
      if (!is_additive) spoiled.insert(column);
      if (basis != Basis::kExact) whole.basis = Basis::kAdditive;
    }
  }
  for (const std::size_t column : spoiled) {
    if (query.columns[column].basis != Basis::kExact) query.columns[column].basis = Basis::kOther;
  }

  // Equal estimates have different handles, so a set of them is made by grouping their values.
  const bool has_handles = std::ranges::any_of(query.columns, &ColumnBasis::has_handles);
  for (std::size_t at = 0; at < compound.parts.size(); ++at) {
    const std::string operation = at == 0 ? "" : compound.operations[at - 1];
    if (has_handles && (operation == "except" || operation == "intersect"))
      refuse(Refusal::kMissingGroups, "EXCEPT or INTERSECT of estimates");
    query.sql += fmt::format(
        " {} {}", has_handles && at > 0 ? "union all" : operation,
        select_query(*compound.parts[at], compound.parts[at]->items, query.columns).sql);
    if (!has_handles || operation != "union") continue;
    query.sql =
        fmt::format("SELECT * FROM ({}) GROUP BY {}", query.sql, column_values(query.columns));
  }
  recursion_ = outer_recursion;
  if (!is_recursive) return query;

  query.sql = fmt::format("WITH RECURSIVE {0}({1}) AS ({2}) SELECT * FROM {0}", self.sql,
                          numbered_columns(self.columns.size()), query.sql);
  return query;
}

Executor::Query Executor::values_query(const Relation& values) {
  const std::size_t width = values.columns.size();
  const auto cells = each(values.items, [&](const ExprPtr& item) { return rewrite(item); });
  Query query{.columns = std::vector<ColumnBasis>(width),
              .rows = {.is_one_row = cells.size() == width}};
  for (std::size_t at = 0; at < cells.size(); ++at) {
    if (cells[at].basis == Basis::kExact) continue;
    query.columns[at % width] = {Basis::kOther, true};
    query.rows.is_sampled = true;
  }
  std::string rows;
  for (std::size_t at = 0; at < cells.size(); ++at) {
    rows += at == 0 ? "" : at % width == 0 ? "), (" : ", ";
    rows += printer_.print(query.columns[at % width].has_handles ? cells[at].as_handle()
                                                                 : cells[at].value);
  }
  std::vector<std::string> names;
  while (names.size() < width) names.push_back(fmt::format("column{}", names.size() + 1));
  query.sql = fmt::format("SELECT {} FROM (VALUES ({}))", named_columns(names), rows);
  return query;
}

Executor::Rows Executor::rows_of(const Relation& relation) {
  Rows rows{.basis = {.is_one_row = true}};
  std::size_t incomplete = 0;
  if (relation.from) rows.from = " FROM " + from_sql(*relation.from, rows, incomplete);
  rows.where = clause("WHERE", condition_sql(relation.where, rows));
  // A group is in a join of two samples only if it was lucky in both.
  if (incomplete > 1) mark_selected(rows.basis);
  return rows;
}

std::string Executor::from_sql(const Source& source, Rows& rows, std::size_t& incomplete) {
  if (source.kind == Source::kJoin) {
    constexpr std::array<std::string_view, 4> kJoins{"JOIN", "LEFT JOIN", "RIGHT JOIN",
                                                     "FULL JOIN"};
    rows.is_join = true;
    const std::string left = from_sql(source.sides[0], rows, incomplete);
    const std::string right = from_sql(source.sides[1], rows, incomplete);
    return fmt::format("{} {} {}{}", left, kJoins[static_cast<std::size_t>(source.join)],
                       source.sides[1].kind == Source::kJoin ? "(" + right + ")" : right,
                       clause("ON", condition_sql(source.on, rows)));
  }
  Placed placed;
  if (source.kind == Source::kSketch) placed = *sketch_table_;
  if (source.kind == Source::kLookup) placed = place_lookup(source.lookup);
  if (source.kind == Source::kRelation) placed = place(source.relation);
  if (source.kind == Source::kRecursion) {
    if (recursion_ == nullptr)
      throw UsageError("a recursive table must be read directly by its own UNION");
    placed = *recursion_;
  }
  rows.basis.is_sampled |= placed.rows.is_sampled;
  rows.basis.is_incomplete |= placed.rows.is_incomplete;
  rows.basis.is_selected |= placed.rows.is_selected;
  rows.basis.is_one_row &= placed.rows.is_one_row;
  rows.is_lazy |= placed.is_lazy;
  incomplete += placed.rows.is_incomplete ? 1 : 0;
  return fmt::format("{} AS s{}", (sources_[source.id] = std::move(placed)).sql, source.id);
}

std::string Executor::condition_sql(const ExprPtr& condition, Rows& rows) {
  if (!condition) return {};
  const Rewritten test = rewrite(condition);
  if (test.rests_on_sample()) mark_selected(rows.basis);
  picks_by_estimates_ |= test.picks_rows();
  std::string sql = printer_.print_condition(test.value);
  for (const ExprPtr& part : conjuncts_of(test.value)) {
    if (!part->is_equality()) continue;
    // Guards hide from SQLite what it could join by.
    if (Guarding::is_on() && rows.is_join && !part->arguments[0]->is_constant() &&
        !part->arguments[1]->is_constant())
      sql += fmt::format(" AND ({})", printer_.print(part));
    index_for(*part->arguments[0], *part->arguments[1]);
    index_for(*part->arguments[1], *part->arguments[0]);
  }
  return sql;
}

// SQLite makes an index by itself only for a join on bare columns, and forgets it after each run.
void Executor::index_for(const Expr& side, const Expr& other) {
  const auto inside = [](const Expr& value) -> const Expr& {
    return value.op == Expr::kCall && value.arguments.size() == 1 ? *value.arguments[0] : value;
  };
  const Expr& column = inside(side);
  const auto stored =
      column.op == Expr::kSql ? table_columns_.find(column.name) : table_columns_.end();
  const bool is_converted = &column != &side;
  if (stored == table_columns_.end() || other.is_constant() ||
      (!is_converted && !inside(other).name.starts_with('?')))
    return;
  // These refuse some values, which a filter might keep them from meeting.
  for (const char* strict : {"truth", "instant", "universal", "read_clock"}) {
    if (side.is_own_call(strict)) return;
  }
  if (is_converted && !side.name.starts_with(kOwnPrefix) && side.name != "lower" &&
      side.name != "upper")
    return;
  const auto& [table, position] = stored->second;
  database_.run(fmt::format("CREATE INDEX IF NOT EXISTS {0}_{1}_{2} ON {0} ({1}(c{2}))", table,
                            is_converted ? side.name : "", position));
}

}  // namespace subsum::detail::sql
