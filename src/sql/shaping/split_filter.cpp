#include "sql/shaping/split_filter.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/text/number_text.h"
#include "sql/syntax/parse.h"
#include "sql/types/expr.h"
#include "subsum/query.h"

namespace subsum::detail::sql {
namespace {

bool has_quoted_number(const syntax::Node& node) {
  return (node.kind == syntax::Node::kString && number_style_of(node.text) != NumberStyle::kText) ||
         std::ranges::any_of(node.arguments, has_quoted_number);
}

bool has_fraction(const syntax::Node& node) {
  const bool is_number = node.kind == syntax::Node::kNumber ||
                         (node.kind == syntax::Node::kString && has_quoted_number(node));
  return (is_number && node.text.find('.') != std::string::npos) ||
         std::ranges::any_of(node.arguments, has_fraction);
}

// In a query, a column's other values decide whether 2.50 equals 2.5, whether 10 is above '9', and
// whether 7 / 2 is 3.
bool depends_on_types(const syntax::Node& node) {
  if (node.arguments.empty()) return false;
  const std::string_view name = node.kind == syntax::Node::kCaseOf ? "=" : node.text.c_str();
  return (is_one_of(name, {"=", "<>", "is", "in", "nullif"}) && has_fraction(node)) ||
         (is_one_of(name, {"<", "<=", ">", ">=", "between"}) && has_quoted_number(node)) ||
         (name == "/" && !has_fraction(node)) ||
         std::ranges::any_of(node.arguments, depends_on_types);
}

void add_conditions(const syntax::Node& node, const RowRules& derived, SplitFilter& split) {
  if (node.kind == syntax::Node::kOperator && node.text == "and") {
    for (const syntax::Node& side : node.arguments) add_conditions(side, derived, split);
    return;
  }
  const std::string sql(node.source);
  const auto is_derived = [&](const std::string& name) { return derived.derives(name); };
  const bool is_late = has_subquery(node) || (depends_on_types(node) &&
                                              std::ranges::none_of(columns_read(sql), is_derived));
  std::string& part = is_late ? split.on_sketch : split.on_rows;
  part += fmt::format("{}({})", part.empty() ? "" : " AND ", sql);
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
