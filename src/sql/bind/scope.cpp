#include "sql/bind/scope.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <iterator>

#include "base/text/names.h"
#include "subsum/error.h"

namespace subsum::detail::sql {

const ScopeColumn* Scope::find_column(std::span<const std::string> parts) const {
  const std::string name = lower_case(parts.back());
  const std::string table = parts.size() > 1 ? lower_case(parts[parts.size() - 2]) : "";
  const ScopeColumn* found = nullptr;
  for (const ScopeColumn& column : columns) {
    if (column.name != name || (table.empty() ? column.needs_table : column.table != table))
      continue;
    if (found == nullptr) {
      found = &column;
    } else if (found->table != column.table) {
      const bool has_metric =
          found->value()->has(Expr::kHasMetric) || column.value()->has(Expr::kHasMetric);
      throw UsageError(
          fmt::format("'{0}' is {1}; write {2}.{0} or {3}.{0}", parts.back(),
                      has_metric ? "both a metric and another table's column" : "ambiguous",
                      found->table, column.table));
    }
  }
  // A column's own name may have dots, as the fields of JSON do.
  if (found != nullptr || parts.size() == 1) return found;
  return find_column(std::array{fmt::format("{}", fmt::join(parts, "."))});
}

ExprPtr Scope::find_alias(const std::string& name) const {
  const std::string wanted = lower_case(name);
  for (const Alias& alias : aliases) {
    if (alias.name == wanted && !alias.names_only_bounds) return alias.value;
  }
  return nullptr;
}

// A column wins over an alias, unless only the alias could be meant.
ExprPtr Scope::find_here(std::span<const std::string> parts) const {
  ExprPtr alias = parts.size() == 1 ? find_alias(parts[0]) : nullptr;
  const ScopeColumn* column = find_column(parts);
  if (column == nullptr ||
      (alias && column->is_unshared && group_terms != nullptr && !is_in_aggregate))
    return alias;
  ExprPtr value = column->value();
  if (!alias || is_in_aggregate) return value;
  const bool is_total = alias->has(Expr::kHasAggregate);
  if (value->has(Expr::kHasMetric) && (is_total || !alias->has(Expr::kHasMetric))) return alias;
  const auto is_value = [&](const ExprPtr& term) { return same(*term, *value); };
  return is_total && group_terms != nullptr && std::ranges::none_of(*group_terms, is_value) ? alias
                                                                                            : value;
}

ExprPtr Scope::find_bound(std::span<const std::string> parts) const {
  const std::string name = lower_case(parts.back());
  const bool is_high = name.ends_with("_high");
  if (!is_high && !name.ends_with("_low")) return nullptr;
  std::vector<std::string> base(parts.begin(), parts.end());
  base.back() = name.substr(0, name.rfind('_'));
  const auto alias = std::ranges::find(aliases, base.back(), &Alias::name);
  const ExprPtr estimate =
      parts.size() == 1 && alias != aliases.end() ? alias->value : find_here(base);
  if (!estimate || !estimate->has(Expr::kHasEstimate)) return nullptr;
  return make({.op = Expr::kBound,
               .type = estimate->type,
               .arguments = {estimate},
               .index = is_high ? 1U : 0U});
}

ExprPtr Scope::find(std::span<const std::string> parts) const {
  if (ExprPtr here = find_here(parts)) return here;
  if (ExprPtr bound = find_bound(parts)) return bound;
  Boundary* const boundary = environment.boundary;
  ExprPtr outer = boundary != nullptr ? boundary->outer.find(parts) : nullptr;
  if (!outer || outer->is_constant()) return outer;
  if (outer->has(Expr::kHasWindow))
    throw UsageError("a subquery cannot read a window function's alias");
  return make({.op = Expr::kOuter,
               .type = outer->type,
               .source = boundary->id,
               .index = find_or_add(boundary->arguments, outer),
               .is_estimate = outer->has(Expr::kHasEstimate)});
}

std::vector<std::string> Scope::names() const {
  std::vector<std::string> all = each(columns, std::mem_fn(&ScopeColumn::label));
  for (const Alias& alias : aliases) {
    if (!alias.names_only_bounds) all.push_back(alias.name);
  }
  if (environment.boundary != nullptr)
    std::ranges::move(environment.boundary->outer.names(), std::back_inserter(all));
  return all;
}

}  // namespace subsum::detail::sql
