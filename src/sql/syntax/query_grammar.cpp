#include <fmt/format.h>

#include <algorithm>
#include <iterator>
#include <utility>

#include "base/text/names.h"
#include "sql/limits.h"
#include "sql/syntax/parser.h"

namespace subsum::detail::sql {

using syntax::From;
using syntax::Statement;

Statement Parser::statement() {
  Statement statement;
  if (accept("with")) statement.with = common_tables();
  for (std::string operation;;) {
    statement.parts.push_back(part(operation));
    if (!peek().is_any({"union", "intersect", "except"})) break;
    operation = take().text;
    if (operation == "union" && accept("all")) operation += " all";
    accept("distinct");
  }
  if (accept("order")) {
    expect("by");
    statement.order = orderings();
  }
  limit(statement);
  return statement;
}

std::shared_ptr<const Statement> Parser::subquery() {
  const Nested nested(*this);
  const std::size_t tallest_before = std::exchange(tallest_, 0);
  expect("(");
  auto query = std::make_shared<Statement>(statement());
  expect(")");
  query->height = tallest_;
  tallest_ = std::max(tallest_, tallest_before);
  return query;
}

std::vector<syntax::CommonTable> Parser::common_tables() {
  accept("recursive");  // A table that names itself is recursive, with or without the word.
  return separated_by_commas([&] {
    syntax::CommonTable table{name(), {}, {}};
    if (peek().is("(")) table.column_aliases = names_in_brackets();
    expect("as");
    if (!accept("materialized")) accept_all({"not", "materialized"});
    table.query = subquery();
    return table;
  });
}

Statement::Part Parser::part(std::string operation) {
  if (peek().is("(")) return {std::move(operation), subquery()};
  if (!accept("values")) return {std::move(operation), select()};
  return {std::move(operation), separated_by_commas([&] {
            expect("(");
            std::vector<Node> row = expressions();
            expect(")");
            return row;
          })};
}

syntax::Select Parser::select() {
  if (!accept("select")) fail("only a SELECT can be run");
  syntax::Select select;
  if (peek().is("distinct") && peek(1).is("on"))
    fail("DISTINCT ON is not supported; use QUALIFY row_number() OVER (PARTITION BY ...) = 1");
  select.is_distinct = accept("distinct");
  if (!select.is_distinct) accept("all");
  do {
    if (peek().is("from") && !select.items.empty()) break;  // A comma may end the list.
    select.items.push_back(accept("*") ? syntax::Item{Node{Node::kStar}} : item(true));
  } while (accept(","));
  if (accept("from")) select.from = joins();
  if (accept("where")) select.where = expression();
  if (accept("group")) group_by(select);
  if (accept("having")) select.having = expression();
  while (peek().is_any({"window", "qualify"})) {
    if (take().is("qualify")) {
      select.qualify = expression();
      continue;
    }
    select.windows = separated_by_commas([&] {
      std::string label = lower_case(name());
      expect("as");
      return std::pair(std::move(label), window());
    });
  }
  return select;
}

syntax::Item Parser::item(bool allows_alias) {
  const char* const start = peek().source.data();
  syntax::Item item{expression()};
  item.source = source_from(start);
  if (allows_alias) item.alias = alias();
  return item;
}

// Without AS, a word that starts a clause or a join is no alias.
std::optional<std::string> Parser::alias() {
  if (accept("as")) {
    if (peek().kind == Token::kString) return take().text;
    return peek().kind == Token::kWord ? std::string(take().source) : name();
  }
  const Token& after = peek(1);
  if (peek().is_any({"anti", "semi", "asof", "positional"}) && after.is_any({"join", "left"}))
    fail("this kind of join is not supported; use IN, NOT EXISTS or a plain JOIN");
  const bool may_end_here =
      after.kind == Token::kEnd || after.is_any({",", ")", ";", "from", "where", "group", "having",
                                                 "order", "on", "using", "join", "union"});
  const bool starts_clause =
      peek().is_any({"left", "right", "full", "inner", "cross", "natural", "outer"}) ||
      (peek().is_any({"window", "qualify", "fetch", "offset"}) && !may_end_here);
  if (starts_clause || !at_name()) return std::nullopt;
  return name();
}

From Parser::joins() {
  From left = table();
  for (std::size_t tables = 1; auto join = join_operator(); ++tables) {
    if (tables == kMostNesting) fail(fmt::format("a join has at most {} tables", kMostNesting));
    join->sides.push_back(std::move(left));
    join->sides.push_back(table());
    if (accept("on")) {
      join->on = expression();
    } else if (accept("using")) {
      join->using_names = names_in_brackets();
    }
    left = std::move(*join);
  }
  return left;
}

std::optional<From> Parser::join_operator() {
  From join{From::kJoin};
  if (accept(",")) return join;
  if (!peek().is_any({"join", "natural", "left", "right", "full", "inner", "cross"}))
    return std::nullopt;
  join.is_natural = accept("natural");
  join.join = accept("left")    ? syntax::JoinKind::kLeft
              : accept("right") ? syntax::JoinKind::kRight
              : accept("full")  ? syntax::JoinKind::kFull
                                : syntax::JoinKind::kInner;
  if (join.join != syntax::JoinKind::kInner) {
    accept("outer");
  } else if (!accept("inner")) {
    accept("cross");
  }
  expect("join");
  return join;
}

From Parser::table() {
  From from;
  std::size_t brackets = 0;
  while (peek(brackets).is("(")) ++brackets;
  if (brackets > 0 && at_query(brackets)) {
    from = {.kind = From::kSubquery, .query = subquery()};
  } else if (accept("(")) {
    const Nested nested(*this);
    from = joins();
    expect(")");
    if (from.kind == From::kJoin) return from;
  } else {
    from.name = name();
  }
  if (auto label = alias()) {
    from.alias = std::move(*label);
    if (peek().is("(")) from.column_aliases = names_in_brackets();
  }
  return from;
}

void Parser::group_by(syntax::Select& select) {
  expect("by");
  select.groups_by_all = accept("all");
  if (select.groups_by_all) return;
  select.grouping_sets = {{}};
  do {
    const auto choices = grouping_element(select);
    if (choices.size() * select.grouping_sets.size() > kMostGroupingSets)
      fail(fmt::format("a query has at most {} grouping sets", kMostGroupingSets));
    std::vector<std::vector<std::size_t>> combined;
    for (std::vector<std::size_t>& set : select.grouping_sets) {
      for (const auto& choice : choices) {
        auto& longer = combined.emplace_back(&choice == &choices.back() ? std::exchange(set, {})
                                                                        : std::vector(set));
        longer.insert(longer.end(), choice.begin(), choice.end());
      }
    }
    select.grouping_sets = std::move(combined);
  } while (accept(","));
  if (!accept_all({"with", "rollup"})) return;
  for (auto set = select.grouping_sets.front(); !set.empty();) {
    set.pop_back();
    select.grouping_sets.push_back(set);
  }
}

// The sets that one element of GROUP BY stands for.
std::vector<std::vector<std::size_t>> Parser::grouping_element(syntax::Select& select) {
  std::vector<std::vector<std::size_t>> sets;
  if (accept_all({"grouping", "sets", "("})) {
    const Nested nested(*this);
    do {
      std::ranges::move(grouping_element(select), std::back_inserter(sets));
    } while (sets.size() <= kMostGroupingSets && accept(","));
    if (sets.size() <= kMostGroupingSets) expect(")");
    return sets;
  }
  const bool is_cube = accept_all({"cube", "("});
  if (!is_cube && !accept_all({"rollup", "("})) return {grouping_terms(select)};
  const auto parts = separated_by_commas([&] { return grouping_terms(select); });
  expect(")");
  sets = {{}};
  for (const auto& terms : parts) {
    if (sets.size() > kMostGroupingSets) break;
    // ROLLUP extends only the longest set so far, which is the first.
    std::vector longer(sets.begin(), is_cube ? sets.end() : sets.begin() + 1);
    for (auto& set : longer) set.insert(set.end(), terms.begin(), terms.end());
    sets.insert(sets.begin(), longer.begin(), longer.end());
  }
  return sets;
}

// One term, or any number in brackets.
std::vector<std::size_t> Parser::grouping_terms(syntax::Select& select) {
  if (accept_all({"(", ")"})) return {};
  Node term = expression();
  std::vector<Node> terms;
  if (term.kind == Node::kRow) {
    terms = std::move(term.arguments);
  } else {
    terms.push_back(std::move(term));
  }
  std::vector<std::size_t> positions;
  for (Node& node : terms) {
    positions.push_back(select.group_by.size());
    select.group_by.push_back(std::move(node));
  }
  return positions;
}

void Parser::limit(Statement& statement) {
  const auto accept_rows = [&] { return accept("rows") || accept("row"); };
  while (true) {
    if (!statement.limit && accept("limit")) {
      if (!accept("all")) statement.limit = expression();
      if (accept(",")) statement.offset = std::exchange(statement.limit, expression());
    } else if (!statement.offset && accept("offset")) {
      statement.offset = expression();
      accept_rows();
    } else if (!statement.limit && accept("fetch")) {
      if (!accept("next")) expect("first");
      statement.limit = peek().is_any({"row", "rows"}) ? Node{Node::kNumber, "1"} : expression();
      if (!accept_rows()) expect("rows");
      expect("only");
    } else {
      return;
    }
  }
}

}  // namespace subsum::detail::sql
