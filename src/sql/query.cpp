#include "subsum/query.h"

#include <fmt/format.h>

#include "base/text/names.h"
#include "estimate/interval_side.h"
#include "query/results.h"
#include "sketch/access.h"
#include "sql/bind/checks.h"
#include "sql/bind/key_dependence.h"
#include "sql/rewrite/answers.h"
#include "sql/sqlite/tables.h"
#include "sql/syntax/parameters.h"
#include "sql/syntax/refusals.h"

namespace subsum::detail {
namespace {

// Aggregates that SQLite has or that people bring from other databases.
bool is_unanswerable(const Token& name, const Token& arguments) {
  if (name.is_any({"min", "max"})) return split(arguments.children, ",").size() == 1;
  return name.kind == Token::kWord &&
         std::ranges::any_of(
             std::array{"median", "mode", "percentile", "quantile", "stddev", "stdev", "var_",
                        "variance", "group_concat", "string_agg", "array_agg", "approx_"},
             [&](const char* prefix) { return name.value.starts_with(prefix); });
}

// Rewrites one statement so that SQLite runs it over bins, and runs it.
class Query {
 public:
  Query(Database& database, const Estimator& estimator, const QueryOptions& options)
      : database_(database),
        estimator_(estimator),
        options_(options),
        answers_(database, estimator, options.confidence) {}

  Result run(Tokens statement) {
    auto select = split_select(statement);
    if (!select) return run_without_sketch(statement);
    check_ambiguous_metrics(*select, estimator_.contents().schema, options_.tables);
    for (Select::Item& item : select->items)
      item.expression = mark_aggregates(item.expression, *select);
    const std::size_t selected_aggregates = answers_.values().size();
    select->having = mark_aggregates(select->having, *select);
    select->order_by = mark_aggregates(select->order_by, *select);
    check_no_other_aggregates(database_, *select, answers_.values().size());
    const bool has_groups = !select->group_by.empty();
    if (selected_aggregates == 0 && !has_groups && !select->distinct) refuse(Refusal::kRows);

    const bool over_everything = !has_groups && !select->has_join && keeps_every_row(*select);
    for (std::size_t variable = 0; variable < answers_.values().size(); ++variable) {
      if (variable < selected_aggregates || over_everything)
        answers_.aggregate(variable).survey(database_, *select, over_everything);
    }
    Result result = run_select(*select, has_groups || selected_aggregates > 0);
    if (has_groups || selected_aggregates == 0)
      note_missing_groups(result, estimator_, {}, options_.confidence);
    note_skipped_rows(result, estimator_);
    if (answers_.lacks_bounds()) {
      result.notes.emplace_back(
          "some estimates have no interval: only arithmetic on aggregates carries one");
    }
    return result;
  }

 private:
  Result run_without_sketch(const Tokens& statement) {
    Result result;
    const auto names = database_.run(render(statement), [&](Database::Row row) {
      result.rows.emplace_back(row.begin(), row.end());
    });
    for (const std::string& name : names) add_value_column(result, name);
    return result;
  }

  Tokens mark_aggregates(TokenSpan tokens, const Select& select) {
    Tokens marked;
    for (std::size_t at = 0; at < tokens.size();) {
      const TokenSpan rest = tokens.subspan(at);
      std::size_t size = 1;
      if (rest.size() > 1 && rest[0].is_name() && rest[1].kind == Token::kGroup) {
        size = rest.size() > 3 && rest[2].is("filter") && rest[3].kind == Token::kGroup ? 4 : 2;
        if (rest.size() > size && rest[size].is("over")) refuse(Refusal::kWindow);
        if (rest[0].value.find("distinct") != std::string::npos)
          refuse(Refusal::kDistinct, source_of(rest.first(2)));
        if (is_unanswerable(rest[0], rest[1]))
          refuse(Refusal::kAggregate, source_of(rest.first(2)));
      }
      if (size > 1 && rest[0].is_aggregate()) {
        marked.push_back({.kind = Token::kVariable,
                          .source = source_of(rest.first(size)),
                          .variable = answers_.add_aggregate(rest.first(size), select)});
        at += size;
      } else {
        marked.push_back(tokens[at++]);
        if (!rest[0].is_subquery())
          marked.back().children = mark_aggregates(rest[0].children, select);
      }
    }
    return marked;
  }

  bool keeps_every_row(const Select& select) {
    const std::string without_tables =
        render(select.with) + " SELECT 1" + clause("WHERE", render(select.where));
    bool kept = false;
    if (!database_.problem_with(without_tables))
      database_.run(without_tables, [&](Database::Row /*row*/) { kept = true; });
    return kept;
  }

  KeyDependence dependence_for(const Select& select, TokenSpan expression) {
    std::vector<std::size_t> keys;
    for (const std::size_t variable : variables_in(expression)) {
      const auto& read = answers_.aggregate(variable).keys();
      keys.insert(keys.end(), read.begin(), read.end());
    }
    return dependence_of(select, estimator_.contents().schema, keys);
  }

  // SQL that is true when a selected expression varies within a group. SQLite would show the
  // value of an arbitrary bin.
  [[nodiscard]] std::string varies(TokenSpan expression) const {
    if (!any_token(expression, [](const Token& token) { return token.is_name(); })) return "0";
    std::vector<std::string> constants;
    constants.reserve(answers_.values().size());
    for (std::size_t variable = 0; variable < answers_.values().size(); ++variable)
      constants.push_back(fmt::format("{}.37", variable + 1));
    return fmt::format("count(DISTINCT {0}) + (count({0}) < count(*)) > 1",
                       render(expression, constants));
  }

  // The selected columns keep their positions, for GROUP BY 1. Bounds and checks follow them.
  Result run_select(const Select& select, bool aggregates) {
    Result result;
    std::vector<std::string> columns(select.items.size());
    std::vector<std::size_t> shown;
    for (std::size_t position = 0; position < select.items.size(); ++position) {
      const Select::Item& item = select.items[position];
      columns[position] = render(item.expression, answers_.values()) +
                          clause("AS", item.alias ? item.alias->text : "");
      shown.push_back(position);
      if (!has_variable(item.expression)) {
        add_value_column(result, item.name);
        continue;
      }
      add_estimate_columns(result, item.name);
      const auto [low, high] =
          answers_.add_bounds(item.expression, dependence_for(select, item.expression));
      shown.insert(shown.end(), {columns.size(), columns.size() + 1});
      columns.push_back(low + clause("AS", quote_name(item.name + "_low")));
      columns.push_back(high + clause("AS", quote_name(item.name + "_high")));
    }
    const std::size_t first_check = columns.size();
    for (const Select::Item& item : select.items)
      columns.push_back(aggregates ? varies(item.expression) : "0");

    const auto& values = answers_.values();
    const std::string sql =
        select.selecting(
            fmt::format("{}{}", select.distinct ? "DISTINCT " : "", fmt::join(columns, ", "))) +
        clause("WHERE", render(select.where)) + clause("GROUP BY", render(select.group_by)) +
        clause("HAVING", render(select.having, values)) +
        clause("ORDER BY", render(select.order_by, values)) + clause("LIMIT", render(select.limit));
    database_.run(sql, [&](Database::Row row) {
      for (std::size_t position = 0; position < select.items.size(); ++position) {
        if (number_in(row[first_check + position]) != 0.0)
          refuse(Refusal::kUngrouped, source_of(select.items[position].expression));
      }
      auto& cells = result.rows.emplace_back();
      for (const std::size_t column : shown) cells.push_back(row[column]);
    });
    return result;
  }

  Database& database_;
  const Estimator& estimator_;
  const QueryOptions& options_;
  Answers answers_;
};

// Replaces each subquery such as (SELECT sum(x) FROM sketch) by its exact value.
void substitute_grand_totals(Tokens& tokens, const Snapshot& snapshot) {
  for (Token& token : tokens) {
    const auto parts =
        token.is_subquery() ? split(token.children, "from") : std::vector<TokenSpan>();
    const bool is_total = parts.size() == 2 && parts[1].size() == 1 && parts[1][0].is_name() &&
                          parts[1][0].value == "sketch";
    if (!is_total) {
      substitute_grand_totals(token.children, snapshot);
      continue;
    }
    if (std::ranges::count(parts[0], Token::kGroup, &Token::kind) == 0) refuse(Refusal::kNested);
    const Result total = query(snapshot, source_of(token.children));
    const bool is_one_estimate =
        total.columns.size() == 3 && total.columns[0].role == Result::Column::Role::kEstimate;
    const auto read = keys_read(snapshot.schema(), parts[0]);
    const bool reads_only_metrics = std::ranges::all_of(read, [&](std::size_t key) {
      return find_name(snapshot.schema().metrics, snapshot.schema().keys[key]).has_value();
    });
    if (!is_one_estimate || !reads_only_metrics || total.rows[0][1] != total.rows[0][2])
      refuse(Refusal::kNested);
    const auto value = number_in(total.rows[0][0]);
    token.children = {{Token::kNumber, value ? fmt::format("{:.17e}", *value) : "NULL"}};
  }
}

}  // namespace
}  // namespace subsum::detail

subsum::Result subsum::query(const Snapshot& snapshot, std::string_view sql,
                             const QueryOptions& options) {
  detail::check_confidence(options.confidence);
  const detail::Estimator& estimator = detail::Access::estimator(snapshot);
  try {
    detail::Database database;
    const std::string bound = detail::bind_parameters(sql, options.parameters);
    detail::Tokens statement = detail::read_statement(database, bound);
    detail::substitute_grand_totals(statement, snapshot);
    detail::load_tables(database, estimator, options.tables, statement);
    return detail::Query(database, estimator, options).run(std::move(statement));
  } catch (const detail::SqlError& error) {
    detail::explain_failure(error.what(), snapshot.schema(), options.tables);
  }
}

std::vector<std::string> subsum::columns_read(std::string_view expression) {
  return detail::names_read(expression);
}
