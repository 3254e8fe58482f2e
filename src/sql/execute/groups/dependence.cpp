#include "sql/execute/groups/dependence.h"

#include <algorithm>
#include <cmath>
#include <set>

namespace subsum::detail::sql {
namespace {

// The key column, if the value is equal to `other` for at most one spelling in it.
const Expr* key_behind(const Expr& value, const Expr& other) {
  const bool is_call = value.op == Expr::kCall && value.arguments.size() == 1;
  const Expr& key = is_call ? *value.arguments[0] : value;
  if (key.op != Expr::kKey || other.has(Expr::kHasColumn)) return nullptr;
  const ValueKinds respelled = key.type.respelled_kinds;
  const bool keeps_apart =
      value.is_own_call("equated_instant") ? !respelled.has(ValueKinds::kTime)
      : value.is_own_call("identity")
          ? number_in(other.value) && !respelled.has(ValueKinds::kReal)
          : !is_call && !(key.type.is_number() && respelled.has(ValueKinds::kReal));
  return keeps_apart ? &key : nullptr;
}

void add_keys(const ExprPtr& expr, ColumnCuts& cuts) {
  for_each_part(expr, [&](const ExprPtr& part) {
    if (part->op != Expr::kKey) return;
    Cuts& known = cuts.try_emplace(part->index, part->cuts).first->second;
    known = known.with(part->cuts);
  });
}

}  // namespace

KeyDependence dependence_of(const Relation& group, const std::vector<bool>& terms,
                            std::span<const ExprPtr> aggregates) {
  ColumnCuts read;
  std::set<std::size_t> fixed;
  const auto add_reads = [&](const ExprPtr& expr) { add_keys(expr, read); };
  std::ranges::for_each(aggregates, add_reads);
  add_reads(group.where);
  group.from->for_each([&](const Source& source) { add_reads(source.on); });
  for (std::size_t term = 0; term < terms.size(); ++term) {
    if (!terms[term]) continue;
    add_reads(group.items[term]);
    // Whether a group's value has other spellings is asked for each group.
    if (group.items[term]->op == Expr::kKey) fixed.insert(group.items[term]->index);
  }
  for (const ExprPtr& test : conjuncts_of(group.where)) {
    if (!test->is_equality()) continue;
    for (const std::size_t side : {0U, 1U}) {
      if (const Expr* key = key_behind(*test->arguments[side], *test->arguments[1 - side]))
        fixed.insert(key->index);
    }
  }
  return {
      each(read, [](const auto& key) { return key.first; }), {fixed.begin(), fixed.end()}, read};
}

ColumnCuts cuts_in(const Relation& relation) {
  ColumnCuts cuts;
  std::set<const Relation*> seen;
  for (std::vector open{&relation}; !open.empty();) {
    const Relation& next = *open.back();
    open.pop_back();
    const auto reach = [&](const RelationPtr& inner) {
      if (inner && seen.insert(inner.get()).second) open.push_back(inner.get());
    };
    const auto search = [&](const ExprPtr& expr) {
      add_keys(expr, cuts);
      for_each_part(expr, [&](const ExprPtr& part) { reach(part->relation); });
    };
    next.for_each_row_expression(search);
    for (const Exprs& exprs : {next.aggregates, next.order, {next.limit, next.offset}})
      std::ranges::for_each(exprs, search);
    std::ranges::for_each(next.parts, reach);
    if (next.from) next.from->for_each([&](const Source& source) { reach(source.relation); });
  }
  return cuts;
}

double most_values(const ExprPtr& test, std::size_t column) {
  if (!test) return HUGE_VAL;
  const Exprs& parts = test->arguments;
  if (test->is(Expr::kOperator, "AND"))
    return std::min(most_values(parts[0], column), most_values(parts[1], column));
  if (test->is(Expr::kOperator, "OR"))
    return most_values(parts[0], column) + most_values(parts[1], column);
  if (!test->is_equality() && test->op != Expr::kInList) return HUGE_VAL;
  const bool names_values =
      std::ranges::all_of(std::span(parts).subspan(1), [&](const ExprPtr& item) {
        const Expr* const key = key_behind(*parts[0], *item);
        return key != nullptr && key->index == column;
      });
  return names_values ? static_cast<double>(parts.size() - 1) : HUGE_VAL;
}

}  // namespace subsum::detail::sql
