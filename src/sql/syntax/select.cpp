#include "sql/syntax/select.h"

#include <fmt/format.h>

#include "base/text/names.h"
#include "sql/syntax/refusals.h"

namespace subsum::detail {
namespace {

bool is_join_word(const Token& token) {
  return token.is_any({"join", "natural", "left", "right", "full", "inner", "cross", "outer", "on",
                       "using", "indexed"});
}

Select::Item split_item(TokenSpan tokens) {
  const Token& last = tokens.back();
  if (last.is("*")) refuse(Refusal::kRows);
  const bool may_be_alias = tokens.size() > 1 && (last.is_name() || last.kind == Token::kString) &&
                            !last.is_any({"null", "isnull", "notnull"});
  if (may_be_alias) {
    const Token& before = tokens[tokens.size() - 2];
    if (before.is("as") || before.ends_value()) {
      return {{tokens.begin(), tokens.end() - (before.is("as") ? 2 : 1)}, last, spelled_name(last)};
    }
  }
  const bool is_column = reference_length(tokens) == tokens.size();
  return {{tokens.begin(), tokens.end()},
          std::nullopt,
          is_column ? spelled_name(last) : std::string(source_of(tokens))};
}

// Points the FROM clause at the bins. Returns false if it does not name the sketch.
bool redirect_sketch(Select& select) {
  Tokens& from = select.from;
  std::optional<std::size_t> place;
  for (std::size_t at = 0; at < from.size(); ++at) {
    const bool starts_table = at == 0 || from[at - 1].is_any({",", "join"});
    select.has_join |= at > 0 && starts_table;
    if (!starts_table || !from[at].is_name() || from[at].value != "sketch") continue;
    if (place) refuse(Refusal::kSelfJoin);
    place = at;
  }
  if (!place) return false;

  for (std::size_t at = *place; at > 0 && is_join_word(from[at - 1]); --at) {
    if (from[at - 1].is_any({"left", "full"})) refuse(Refusal::kOuterJoin);
  }
  for (std::size_t at = *place; at + 1 < from.size(); ++at) {
    if (from[at].is_any({"right", "full"}) && is_join_word(from[at + 1]))
      refuse(Refusal::kOuterJoin);
  }

  std::size_t alias = *place + 1;
  if (alias < from.size() && from[alias].is("as")) ++alias;
  const bool has_alias =
      alias < from.size() && from[alias].ends_value() && !is_join_word(from[alias]);
  select.sketch_alias = has_alias ? lower_case(from[alias].value) : "sketch";
  from[*place].text = fmt::format("{}{}", kBinsTable, has_alias ? "" : " AS sketch");
  return true;
}

}  // namespace

std::optional<Select> split_select(TokenSpan statement) {
  if (statement.empty() || !statement.front().is_any({"select", "with"})) return std::nullopt;
  Select select;
  Tokens items;
  Tokens* current = &select.with;
  for (std::size_t at = 0; at < statement.size(); ++at) {
    const Token& token = statement[at];
    const bool before_by = at + 1 < statement.size() && statement[at + 1].is("by");
    if (token.is_any({"union", "intersect", "except"})) return std::nullopt;
    if (token.is("select")) {
      current = &items;
      select.distinct = statement[at + 1].is("distinct");
      if (statement[at + 1].is_any({"distinct", "all"})) ++at;
    } else if (token.is("from") && current == &items && !statement[at - 1].is("distinct")) {
      current = &select.from;
    } else if (token.is("where")) {
      current = &select.where;
    } else if (token.is_any({"group", "order"}) && before_by) {
      current = token.is("group") ? &select.group_by : &select.order_by;
      ++at;
    } else if (token.is_any({"having", "limit"})) {
      current = token.is("having") ? &select.having : &select.limit;
    } else {
      current->push_back(token);
    }
  }
  if (items.empty() || !redirect_sketch(select)) return std::nullopt;
  for (const Token& token : select.with) {
    if (token.is_name() && token.value == "sketch")
      throw UsageError("a WITH table cannot be named sketch");
  }
  for (const TokenSpan item : split(items, ",")) select.items.push_back(split_item(item));
  return select;
}

std::optional<std::string> Select::sketch_column(TokenSpan tokens) const {
  if (tokens.size() == 1 && tokens[0].kind == Token::kGroup)
    return sketch_column(tokens[0].children);
  if (tokens.empty() || reference_length(tokens) != tokens.size()) return std::nullopt;
  if (tokens.size() == 3 && tokens[0].value != sketch_alias) return std::nullopt;
  return tokens.back().value;
}

std::string Select::selecting(std::string_view columns) const {
  return fmt::format("{} SELECT {} FROM {}", render(with), columns, render(from));
}

std::string clause(std::string_view keyword, std::string_view sql) {
  return sql.empty() ? "" : fmt::format(" {} {}", keyword, sql);
}

}  // namespace subsum::detail
