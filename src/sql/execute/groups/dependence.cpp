#include "sql/execute/groups/dependence.h"

#include <algorithm>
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

}  // namespace

KeyDependence dependence_of(const Relation& group, const std::vector<bool>& terms,
                            std::span<const ExprPtr> aggregates) {
  std::set<std::size_t> read;
  std::set<std::size_t> fixed;
  const auto add_reads = [&](const ExprPtr& expr) {
    for_each_part(expr, [&](const ExprPtr& part) {
      if (part->op == Expr::kKey) read.insert(part->index);
    });
  };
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
  return {{read.begin(), read.end()}, {fixed.begin(), fixed.end()}};
}

}  // namespace subsum::detail::sql
