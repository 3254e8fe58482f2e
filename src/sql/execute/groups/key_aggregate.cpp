#include "sql/execute/groups/key_aggregate.h"

#include <fmt/format.h>

#include <algorithm>

#include "sql/bind/refusals.h"

namespace subsum::detail::sql {

void refuse_lost_keys(const Expr& aggregate) {
  const std::string& name = aggregate.name;
  if (name != "only" && name != "any_value")
    refuse(name == "min" || name == "max" ? Refusal::kExtreme : Refusal::kDistinct, aggregate.text);
}

KeyAggregate::KeyAggregate(const ExprPtr& aggregate, Operands& operands)
    : aggregate_(aggregate), order_(aggregate->arguments[0]->type.order) {
  if (aggregate->shape.operands > 1 && !aggregate->arguments[1]->is_constant())
    throw UsageError(fmt::format("{}: the separator must be a constant", aggregate->text));
  ExprPtr value = aggregate->arguments[0];
  if (aggregate->shape.has_filter)
    value = make(
        {Expr::kCase, value->type, {}, {aggregate->arguments.back(), value, constant({}, {})}});
  value_ = operands.add({value});
}

void KeyAggregate::add(Values& group, Arguments operands) const {
  const std::string& name = aggregate_->name;
  const Cell& value = operands[value_];
  if (is_null(value) && name != "only") return;
  const int order = group.empty() ? 0 : compare_cells(value, group.back(), order_);
  if (name == "only" && order != 0) refuse(Refusal::kUngrouped, aggregate_->text);
  if (name == "min" || name == "max") {
    if (group.empty() || (name == "min" ? order < 0 : order > 0)) group = {value};
  } else if (group.empty() || (aggregate_->shape.is_distinct && order != 0)) {
    group.push_back(value);
  }
}

Cell KeyAggregate::finish(Values group) const {
  const std::string& name = aggregate_->name;
  const auto compare = [&](const Cell& left, const Cell& right) {
    return compare_cells(left, right, order_);
  };
  std::ranges::sort(group,
                    [&](const Cell& left, const Cell& right) { return compare(left, right) < 0; });
  group.erase(
      std::unique(group.begin(), group.end(),
                  [&](const Cell& left, const Cell& right) { return compare(left, right) == 0; }),
      group.end());
  const auto count = static_cast<double>(group.size());
  if (name == "count") return count;
  if (group.empty()) return name == "total" ? Cell(0.0) : Cell();
  if (name == "group_concat") {
    const std::string separator =
        aggregate_->shape.operands > 1 ? text_in(aggregate_->arguments[1]->value) : ",";
    return fmt::format("{}", fmt::join(each(group, text_in), separator));
  }
  if (name != "sum" && name != "total" && name != "avg") return group.front();
  Sum sum;
  for (const Cell& value : group) sum.add(number_in(value).value_or(0));
  return sum.value() / (name == "avg" ? count : 1);
}

}  // namespace subsum::detail::sql
