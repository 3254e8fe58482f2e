#include "sql/shaping/split_filter.h"

#include <fmt/format.h>
#include <re2/re2.h>

#include <algorithm>

#include "base/text/number_text.h"
#include "sql/syntax/parse.h"
#include "sql/types/expr.h"
#include "subsum/query.h"

namespace subsum::detail::sql {
namespace {

using syntax::Node;

bool is_quoted_integer(const Node& node) {
  return node.kind == Node::kString && number_style_of(node.text) == NumberStyle::kInteger;
}

bool is_quoted_number(const Node& node) {
  return node.kind == Node::kString && number_style_of(node.text) != NumberStyle::kText;
}

bool is_fraction(const Node& node) {
  return (node.kind == Node::kNumber || is_quoted_number(node)) &&
         node.text.find('.') != std::string::npos;
}

bool is_choice(const Node& node) {
  return node.kind == Node::kCase || node.kind == Node::kCaseOf ||
         (node.kind == Node::kCall &&
          is_one_of(node.text, {"coalesce", "ifnull", "nvl", "nullif", "iif", "if", "iff"}));
}

bool is_column(const Node& node) {
  return node.kind == Node::kName && !columns_read(std::string(node.source)).empty();
}

bool is_equality(const Node& node) {
  return node.kind == Node::kCaseOf || is_one_of(node.text, {"=", "<>", "is", "in", "nullif"});
}

// In a query, a column's other values decide whether 2.50 equals 2.5 or another column's 2.5,
// whether 7.0 equals '7', and whether coalesce(k, 0) = 7 matches 007.
bool is_typed_equality(const Node& node) {
  const auto& sides = node.arguments;
  return any_node(node, is_fraction) || any_node(node, is_quoted_integer) ||
         std::ranges::count_if(sides, is_column) > 1 ||
         (std::ranges::any_of(sides, is_choice) &&
          std::ranges::count(sides, Node::kNumber, &Node::kind) > 0);
}

// They also decide whether 10 is above '9', and whether 7 / 2 is 3.
bool needs_types(const Node& node) {
  if (node.arguments.empty()) return false;
  if (is_equality(node)) return is_typed_equality(node);
  const std::string_view name = node.text;
  if (is_one_of(name, {"<", "<=", ">", ">=", "between"})) return any_node(node, is_quoted_number);
  if (name == "/") return !any_node(node, is_fraction);
  return is_one_of(name, {"typeof", "quote", "json_quote", "json_array", "json_object"});
}

// Such as status IN ('500', '503'), where every listed value passes the test.
bool picks(const Node& node, bool (*test)(const Node&)) {
  return node.kind == Node::kOperator && is_one_of(node.text, {"=", "in"}) &&
         node.arguments.size() > 1 && is_column(node.arguments[0]) &&
         std::ranges::all_of(std::span(node.arguments).subspan(1), test);
}

bool is_start_of_month(const Node& node) {
  static const RE2 start(R"(\d{4}-(0[1-9]|1[0-2])(-01)?)");
  return node.kind == Node::kString && RE2::FullMatch(node.text, start);
}

// 2024-03 equals 2024-03-01 unless a column has both, which only the sample can tell. These are
// alternatives to append to a condition, and are empty if it has no such equality.
struct MonthsInDoubt {
  std::string matches;     // The rows whose answer is in doubt.
  std::string iso_values;  // The rows that the sample can judge: it reads no other spelling.
};

// `side` is compared with the literals in the list `starts`.
void add_doubt_about(const Node& side, const std::string& starts, MonthsInDoubt& doubt) {
  if (is_choice(side)) {
    for (const Node& part : side.arguments) add_doubt_about(part, starts, doubt);
  }
  if (!is_column(side)) return;
  const std::string is_iso =
      fmt::format("({0} GLOB '{1}-*' OR {0} GLOB '{1}')", side.source, "[0-9][0-9][0-9][0-9]");
  doubt.matches += fmt::format(" OR ({} IN ({}) AND {})", side.source, starts, is_iso);
  doubt.iso_values += " OR " + is_iso;
}

void add_months_in_doubt(const Node& node, MonthsInDoubt& doubt) {
  std::vector<std::string_view> starts;
  for (const Node& part : node.arguments) {
    add_months_in_doubt(part, doubt);
    if (is_start_of_month(part)) starts.push_back(part.source);
  }
  if (starts.empty() || !is_equality(node)) return;
  const std::string list = fmt::format("{}", fmt::join(starts, ", "));
  for (const Node& side : node.arguments) add_doubt_about(side, list, doubt);
}

void add_condition(std::string& filter, std::string_view condition) {
  filter += fmt::format("{}({})", filter.empty() ? "" : " AND ", condition);
}

void add_conditions(const Node& node, const RowRules& derived, SplitFilter& split) {
  if (node.kind == Node::kOperator && node.text == "and") {
    for (const Node& side : node.arguments) add_conditions(side, derived, split);
    return;
  }
  const std::string sql(node.source);
  const auto is_derived = [&](const std::string& name) { return derived.derives(name); };
  const bool reads_only_input = std::ranges::none_of(columns_read(sql), is_derived);
  const bool is_late = has_subquery(node) || (any_node(node, needs_types) && reads_only_input);
  MonthsInDoubt doubt;
  if (!is_late && reads_only_input) add_months_in_doubt(node, doubt);
  if (!doubt.matches.empty()) {
    const bool passes_all_in_doubt = picks(node, is_start_of_month);
    add_condition(split.on_rows, passes_all_in_doubt ? sql : sql + doubt.matches);
    add_condition(split.on_sketch, fmt::format("{} OR NOT (0{})", sql, doubt.iso_values));
    return;
  }
  add_condition(is_late ? split.on_sketch : split.on_rows, sql);
  // Whatever the column's type, no other plain integer can match, so those can go at once.
  if (is_late && picks(node, is_quoted_integer)) {
    add_condition(split.on_rows,
                  fmt::format("{} OR {} GLOB '{}'", sql, node.arguments[0].source, kNonDigitGlob));
  }
}

}  // namespace

SplitFilter split_filter(const std::string& where, const RowRules& derived) {
  SplitFilter split;
  if (const auto filter = parse_expression(where, false).tree)
    add_conditions(filter->value, derived, split);
  // Messages quote the filter, so one that stays whole stays as it was written.
  if (split.on_sketch.empty()) return {where, ""};
  if (split.on_rows.empty()) return {"", where};
  return split;
}

}  // namespace subsum::detail::sql
