#include "shaping/row_rules.h"

#include <fmt/format.h>
#include <xxhash.h>

#include "base/text/names.h"
#include "base/text/utf8.h"
#include "shaping/row_plan.h"
#include "sql/syntax/parse.h"
#include "subsum/query.h"
#include "subsum/shaping.h"

namespace subsum::detail::sql {
namespace {

RowRules::Rule rule_in(const std::string& assignment) {
  const std::size_t equals = assignment.find('=');
  std::string_view name = trimmed(std::string_view(assignment).substr(0, equals));
  if (name.size() > 1 && name.starts_with('"') && name.ends_with('"'))
    name = name.substr(1, name.size() - 2);
  if (equals == std::string::npos || name.empty() ||
      name.find_first_of("<>!'") != std::string_view::npos)
    throw UsageError(fmt::format("a derived column is NAME=EXPR, not {}", excerpt(assignment)));
  return {std::string(name), assignment.substr(equals + 1)};
}

}  // namespace

RowRules::RowRules(const std::string& where, const std::vector<std::string>& assignments) {
  derive = assignments;
  for (const std::string& assignment : assignments) {
    Rule rule = rule_in(assignment);
    if (rule_for(rule.name, rules.size()))
      throw UsageError(fmt::format("the column {} is derived twice", excerpt(rule.name)));
    rules.push_back(std::move(rule));
  }
  if (parse_expression(where, false).tree && lower_case(trimmed(where)) != "true")
    rules.push_back({"", where});
  for (Rule& rule : rules) {
    const auto [item, parameters] = parse_expression(rule.sql, false);
    if (!item)
      throw UsageError(fmt::format("the derived column {} has no expression", excerpt(rule.name)));
    if (!parameters.empty() || has_subquery(item->value))
      throw UsageError(fmt::format(
          "{} is worked out for each row as it is read, so takes no subquery or parameter",
          excerpt(rule.sql)));
    rule.tree = item->value;
    rule.reads = columns_read(rule.sql);
  }
  describe();
}

// Sketches store these digests, so they must stay the same for the same SQL.
std::uint64_t RowRules::digest_of(const syntax::Node& node, std::size_t user) const {
  using syntax::Node;
  if (const auto rule = node.kind == Node::kName ? rule_for(node.names.back(), user) : std::nullopt)
    return rules[*rule].digest;
  std::string text = node.kind == Node::kName     ? ""
                     : node.kind == Node::kString ? "'" + node.text
                     : node.kind == Node::kCaseOf ? "case of"
                                                  : node.text;
  for (const std::string& name : node.names) text += '\0' + lower_case(name);
  for (const Node& argument : node.arguments)
    text += fmt::format("({})", digest_of(argument, user));
  return XXH3_64bits(text.data(), text.size());
}

void RowRules::describe() {
  for (std::size_t at = 0; at < rules.size(); ++at) {
    Rule& rule = rules[at];
    rule.digest = digest_of(rule.tree, at);
    const auto stored = static_cast<std::uint32_t>(rule.digest >> 36) | 1;
    if (rule.name.empty()) {
      filter = trimmed(rule.sql);
      filter_digest = stored;
    } else if (rule.digest != digest_of({.kind = syntax::Node::kName, .names = {rule.name}}, 0)) {
      definitions[lower_case(rule.name)] = stored;
    }
  }
}

bool RowRules::derives(std::string_view name) const {
  return rule_for(name, rules.size()).has_value();
}

// As in a query's WHERE, the filter sees an input column that a derived one replaces.
std::optional<std::size_t> RowRules::rule_for(std::string_view name, std::size_t user) const {
  const bool is_for_filter = user < rules.size() && rules[user].name.empty();
  for (std::size_t rule = 0; rule < user; ++rule) {
    if (lower_case(rules[rule].name) == lower_case(name) && !name.empty() &&
        !(is_for_filter && find_name(rules[rule].reads, name)))
      return rule;
  }
  return std::nullopt;
}

std::shared_ptr<const ShapingPlan> RowRules::plan(std::span<const std::string> wanted_texts,
                                                  std::span<const std::string> wanted_numbers,
                                                  const DeclaredTypes& declared,
                                                  const TimeZone& zone, Notation notation) const {
  return std::make_shared<RowPlan>(shared_from_this(), wanted_texts, wanted_numbers, declared, zone,
                                   notation);
}

}  // namespace subsum::detail::sql

namespace subsum {

Shaping::Shaping(const std::string& where, const std::vector<std::string>& derive) {
  auto rules = std::make_shared<detail::sql::RowRules>(where, derive);
  if (!rules->rules.empty()) rules_ = std::move(rules);
}

Shaping Shaping::continuing(const Sketch& sketch, const std::optional<std::string>& where,
                            const std::vector<std::string>& derive) {
  using detail::sql::rule_in;
  Recipe recipe = sketch.recipe();
  if (!where && recipe.filters.size() > 1) {
    throw UsageError(
        "the sketch was made with several filters, so give the one for these rows; --where 'true' "
        "takes them all");
  }
  for (const std::string& assignment : derive) {
    std::erase_if(recipe.derive, [&](const std::string& stored) {
      return detail::lower_case(rule_in(stored).name) ==
             detail::lower_case(rule_in(assignment).name);
    });
  }
  recipe.derive.insert(recipe.derive.end(), derive.begin(), derive.end());
  return {where.value_or(recipe.filters.empty() ? "" : recipe.filters.front()), recipe.derive};
}

std::vector<std::string> Shaping::input_columns(const std::vector<std::string>& wanted) const {
  if (!rules_) return wanted;
  const auto& own = dynamic_cast<const detail::sql::RowRules&>(*rules_);
  std::vector<std::string> columns;
  const auto add = [&](const std::vector<std::string>& names, std::size_t user) {
    for (const std::string& name : names) {
      if (!own.rule_for(name, user) && !detail::find_name(columns, name)) columns.push_back(name);
    }
  };
  add(wanted, own.rules.size());
  for (std::size_t rule = 0; rule < own.rules.size(); ++rule) add(own.rules[rule].reads, rule);
  return columns;
}

}  // namespace subsum
