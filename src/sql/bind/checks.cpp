#include "sql/bind/checks.h"

#include <fmt/format.h>

#include "base/text/names.h"
#include "sql/syntax/refusals.h"

namespace subsum::detail {
namespace {

bool uses_bare_name(TokenSpan tokens, const std::string& name) {
  for (std::size_t at = 0; at < tokens.size(); ++at) {
    const bool is_bare =
        reference_length(tokens.subspan(at)) == 1 && (at == 0 || !tokens[at - 1].is("."));
    if (is_bare && tokens[at].value == name) return true;
    if (!tokens[at].is_subquery() && uses_bare_name(tokens[at].children, name)) return true;
  }
  return false;
}

TokenSpan without_direction(TokenSpan term) {
  if (term.size() > 2 && term[term.size() - 2].is("nulls")) term = term.first(term.size() - 2);
  return term.size() > 1 && term.back().is_any({"asc", "desc"}) ? term.first(term.size() - 1)
                                                                : term;
}

}  // namespace

Tokens read_statement(Database& database, std::string_view sql) {
  Tokens tokens = tokenize(sql);
  while (!tokens.empty() && tokens.back().is(";")) tokens.pop_back();
  if (tokens.empty()) throw UsageError("the SQL is empty");
  if (split(tokens, ";").size() > 1) throw UsageError("give one SQL statement at a time");
  if (any_token(tokens, [](const Token& token) { return token.kind == Token::kParameter; }))
    throw UsageError("the SQL has a parameter with no value");
  if (!tokens.front().is_any({"select", "with", "values"})) {
    throw UsageError(fmt::format("only a SELECT can be run, and this SQL starts with '{}'",
                                 tokens.front().source));
  }
  // Names cannot be resolved yet, but SQLite reports syntax first, and in the user's own words.
  const std::string problem = database.problem_with(render(tokens)).value_or("");
  for (const std::string_view mark : {"syntax error", "incomplete input", "unrecognized token"}) {
    if (problem.find(mark) != std::string::npos) throw SqlError(problem);
  }
  return tokens;
}

void check_ambiguous_metrics(const Select& select, const Schema& schema,
                             std::span<const Table> tables) {
  for (const Table& table : tables) {
    if (!mentions(select.from, table.name)) continue;
    for (const std::string& metric : schema.metrics) {
      if (!find_name(table.columns, metric) || find_name(schema.keys, metric)) continue;
      const std::string name = lower_case(metric);
      const auto uses = [&](TokenSpan tokens) { return uses_bare_name(tokens, name); };
      const bool is_alias = std::ranges::any_of(select.items, [&](const Select::Item& item) {
        return item.alias && lower_case(item.name) == name;
      });
      if (uses(select.from) || uses(select.where) || uses(select.group_by) || uses(select.having) ||
          (!is_alias && uses(select.order_by)) || split(select.from, "natural").size() > 1 ||
          std::ranges::any_of(select.items, uses, &Select::Item::expression)) {
        throw UsageError(
            fmt::format("'{0}' is both a metric and a column of {1}; write {2}.{0} or {1}.{0}",
                        metric, table.name, select.sketch_alias));
      }
    }
  }
}

void check_no_other_aggregates(Database& database, const Select& select, std::size_t variables) {
  const std::vector<std::string> constants(variables, "1.0");
  std::vector<TokenSpan> expressions{select.having};
  std::vector<std::string> columns;
  for (const Select::Item& item : select.items) {
    expressions.emplace_back(item.expression);
    columns.push_back(
        fmt::format("{} AS {}", render(item.expression, constants), quote_name(item.name)));
    for (const char* suffix : {"_low", "_high"})
      columns.push_back("1.0 AS " + quote_name(item.name + suffix));
  }
  for (const TokenSpan term : split(select.order_by, ","))
    expressions.push_back(without_direction(term));

  // No aggregate of the outer query is allowed in its WHERE.
  const std::string statement = select.selecting(fmt::format("{}", fmt::join(columns, ", ")));
  for (const TokenSpan expression : expressions) {
    const auto problem =
        database.problem_with(statement + clause("WHERE", render(expression, constants)));
    if (!problem) continue;
    if (problem->find("misuse of") == std::string::npos) throw SqlError(*problem);
    refuse(problem->find("window") != std::string::npos ? Refusal::kWindow : Refusal::kAggregate,
           source_of(expression));
  }
}

}  // namespace subsum::detail
