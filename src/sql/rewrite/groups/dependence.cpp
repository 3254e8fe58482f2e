#include "sql/rewrite/groups/dependence.h"

#include <algorithm>
#include <set>

namespace subsum::detail::sql {
namespace {

// The key column, if the value is one or is a conversion that keeps all its spellings apart.
const Expr* key_behind(const Expr& value) {
  const bool is_call = value.op == Expr::kCall && value.arguments.size() == 1;
  const Expr& inner = is_call ? *value.arguments[0] : value;
  const Type& type = inner.type;
  const bool keeps_apart =
      value.is_own_call("by_value_with_zeros")
          ? !type.kinds.has(ValueKinds::kReal | ValueKinds::kDigits)
          : value.is_own_call("instant_or_null") && (type.bucket || type.kind == Type::kDate);
  return inner.op == Expr::kKey && !type.joins_spellings && (!is_call || keeps_apart) ? &inner
                                                                                      : nullptr;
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
  group.from->for_each([&](const Source& source) {
    add_reads(source.on);
    std::ranges::for_each(source.arguments, add_reads);
  });
  for (std::size_t term = 0; term < terms.size(); ++term) {
    if (!terms[term]) continue;
    add_reads(group.items[term]);
    if (const Expr* key = key_behind(*group.items[term])) fixed.insert(key->index);
  }
  for (const ExprPtr& test : conjuncts_of(group.where)) {
    if (!test->is_equality()) continue;
    for (const std::size_t side : {0U, 1U}) {
      const Expr* key = key_behind(*test->arguments[side]);
      if (key != nullptr && !test->arguments[1 - side]->has(Expr::kHasColumn))
        fixed.insert(key->index);
    }
  }
  return {{read.begin(), read.end()}, {fixed.begin(), fixed.end()}};
}

}  // namespace subsum::detail::sql
