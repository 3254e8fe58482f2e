#include "sql/bind/key_dependence.h"

#include <set>

#include "base/text/names.h"
#include "sql/sqlite/tables.h"

namespace subsum::detail {
namespace {

// What a GROUP BY term stands for: it may be the position or the alias of a selected column.
TokenSpan resolve(TokenSpan term, const Select& select, const Schema& schema) {
  if (term.size() != 1) return term;
  for (std::size_t position = 0; position < select.items.size(); ++position) {
    const Select::Item& item = select.items[position];
    const bool by_position =
        term[0].kind == Token::kNumber && term[0].text == std::to_string(position + 1);
    // A column wins over an alias, and a joined table may have any column.
    const bool by_alias = item.alias && term[0].is_name() &&
                          lower_case(item.name) == term[0].value && !select.has_join &&
                          !find_name(schema.keys, term[0].value);
    if (by_position || by_alias) return item.expression;
  }
  return term;
}

// The columns that WHERE sets equal to a literal, whatever else it says.
std::vector<TokenSpan> fixed_by(TokenSpan where) {
  while (where.size() == 1 && where[0].kind == Token::kGroup && !where[0].is_subquery())
    where = where[0].children;
  if (split(where, "or").size() > 1) return {};
  std::vector<TokenSpan> columns;
  bool ends_between = false;
  for (const TokenSpan condition : split(where, "and")) {
    const std::size_t size = reference_length(condition);
    if (!ends_between && size > 0 && condition.size() == size + 2 &&
        condition[size].is_any({"=", "==", "is"})) {
      const Token& value = condition.back();
      if (value.kind == Token::kString || value.kind == Token::kNumber || value.is("null"))
        columns.push_back(condition.first(size));
    }
    ends_between = split(condition, "between").size() > 1;
  }
  return columns;
}

}  // namespace

KeyDependence dependence_of(const Select& select, const Schema& schema,
                            std::span<const std::size_t> also_read) {
  std::set<std::size_t> read(also_read.begin(), also_read.end());
  const auto add_reads = [&](TokenSpan tokens) {
    for (const std::size_t column : keys_read(schema, tokens)) read.insert(column);
  };
  for (const Tokens* tokens : {&select.with, &select.from, &select.where, &select.group_by})
    add_reads(*tokens);
  for (const Select::Item& item : select.items) add_reads(item.expression);

  std::vector<TokenSpan> fixed = fixed_by(select.where);
  for (const TokenSpan term : split(select.group_by, ","))
    fixed.push_back(resolve(term, select, schema));
  std::set<std::size_t> varying = read;
  for (const TokenSpan tokens : fixed) {
    const auto name = select.sketch_column(tokens);
    if (const auto column = name ? find_name(schema.keys, *name) : std::nullopt)
      varying.erase(*column);
  }
  return {{read.begin(), read.end()}, !read.empty() && varying.empty()};
}

}  // namespace subsum::detail
