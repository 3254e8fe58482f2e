#include "sql/shaping/row_plan.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/text/names.h"
#include "base/text/utf8.h"
#include "sketch/access.h"
#include "sql/bind/binder.h"

namespace subsum::detail::sql {
namespace {

std::size_t position_in(std::vector<std::string>& names, const std::string& name) {
  if (const auto found = find_name(names, name)) return *found;
  names.push_back(name);
  return names.size() - 1;
}

// A column's type cannot depend on its values, since they are yet to be read. It is text that may
// spell numbers, which are real ones in a metric.
ExprPtr raw_column(std::size_t index, bool is_metric, bool is_as_in_query) {
  Type type{.kind = Type::kText,
            .order = TextOrder::kNumbers,
            .is_spelled = true,
            .kinds = {is_metric ? ValueKinds::kReal : ValueKinds::kInteger},
            .has_versions = !is_metric && !is_as_in_query};
  type.is_untyped = true;
  type.is_as_in_query = is_as_in_query;
  type.exceeds_instants = !Calendar::current().zone.is_utc();
  return make({.op = Expr::kColumn, .type = type, .index = index});
}

}  // namespace

RowPlan::RowPlan(std::shared_ptr<const RowRules> rules, std::span<const std::string> wanted_texts,
                 std::span<const std::string> wanted_numbers, DeclaredTypes types,
                 TimeZone time_zone, DateOrder order)
    : declared(std::move(types)),
      zone(std::move(time_zone)),
      dates(order),
      text_outputs(wanted_texts.size()),
      rules_(std::move(rules)) {
  const Calendar calendar(zone, dates);
  const Snapshot no_rows(Sketch({{"none"}}, {.seed = 0}));
  const Parameters no_parameters;
  Budget budget({});
  Catalog catalog(Access::estimator(no_rows), {}, budget);
  Binder binder(catalog, no_parameters, {}, budget);
  Exprs bound;
  for (const RowRules::Rule& rule : rules_->rules) {
    Scope scope;
    for (const std::string& name : rule.reads) {
      if (std::ranges::count(scope.columns, lower_case(name), &ScopeColumn::name) > 0) continue;
      const auto earlier = rules_->rule_for(name, bound.size());
      const bool is_as_in_query =
          rules_->filters_as_query && rule.name.empty() && !find_name(declared.partitions, name);
      ExprPtr value = earlier
                          ? bound[*earlier]
                          : raw_column(position_in(inputs_, name),
                                       find_name(wanted_numbers, name).has_value(), is_as_in_query);
      scope.columns.push_back({"sketch", lower_case(name), name, [value] { return value; }});
    }
    bound.push_back(binder.bind(rule.tree, scope));
    if (bound.back()->has(Expr::kHasAggregate | Expr::kHasWindow))
      throw UsageError(fmt::format(
          "{} is worked out for each row as it is read, so takes no aggregate", excerpt(rule.sql)));
  }
  notes = binder.typing.notes;

  const auto add_outputs = [&](std::span<const std::string> names, bool are_metrics) {
    for (const std::string& name : names) {
      const auto rule = rules_->rule_for(name, bound.size());
      outputs.push_back(
          {rule.has_value(), rule ? 0 : position_in(are_metrics ? numbers : texts, name)});
      derived.push_back(!rule         ? nullptr
                        : are_metrics ? with_leaves(as_number(bound[*rule], "a metric"), false)
                                      : with_leaves(as_written(bound[*rule]), false));
      find_divisions(derived.back(), are_metrics ? name : "");
    }
  };
  add_outputs(wanted_texts, false);
  add_outputs(wanted_numbers, true);
  if (rules_->rules.back().name.empty()) {
    filter = with_leaves(as_condition(bound.back()), false);
    filters_as_query = rules_->filters_as_query;
    find_divisions(filter, "");
    for_each_part(filter, [&](const ExprPtr& part) {
      if (part->op == Expr::kColumn && part->source == kText) filter_texts.push_back(part->index);
    });
  }
  wholeness.resize(numbers.size());
  for (std::size_t rule = 0; rule < bound.size(); ++rule) {
    const std::string& name = rules_->rules[rule].name;
    const auto reads_it = [&](const RowRules::Rule& other) {
      return find_name(other.reads, name).has_value();
    };
    if (!name.empty() && !find_name(wanted_texts, name) && !find_name(wanted_numbers, name) &&
        std::ranges::none_of(rules_->rules, reads_it))
      notes.push_back(
          fmt::format("the derived column {} is not used as a key or a metric", excerpt(name)));
  }
}

ExprPtr RowPlan::leaf(Leaf kind, const Expr& column) {
  const bool is_real = column.type.kinds.has(ValueKinds::kReal);
  return make({.op = Expr::kColumn,
               .type = kind == kText ? column.type : Type{is_real ? Type::kReal : Type::kInteger},
               .source = kind,
               .index = position_in(kind == kText ? texts : numbers, inputs_[column.index])});
}

// Whether a query would find a meaning in values of the column that are no metric's, such as 12ms.
bool RowPlan::may_hold_other_text(const Expr& column) const {
  return column.type.is_as_in_query && !column.type.kinds.has(ValueKinds::kReal) &&
         !find_name(declared.numbers, inputs_[column.index]);
}

// `expr` tests the result of compare_numbers. As in a query, 1.234 needs no decimal mark to be
// given, and a number may be a time beside one.
ExprPtr RowPlan::numeric_comparison(const ExprPtr& expr) {
  const Exprs& sides = expr->arguments[0]->arguments;
  const auto as_numbers = [&] {
    return with_arguments(expr, each(sides, [&](const ExprPtr& side) {
                            return side->op == Expr::kColumn ? leaf(kNumber, *side)
                                                             : with_leaves(side, false);
                          }));
  };
  const auto instant = [&](const ExprPtr& side) {
    return own_call("instant_or_null", {Type::kInteger}, {with_leaves(side, false)});
  };
  const auto column = std::ranges::find(sides, Expr::kColumn, &Expr::op);
  const auto number = std::ranges::find_if(sides, &Expr::is_constant);
  if (column == sides.end() || !may_hold_other_text(**column)) return as_numbers();
  const auto as_numbers_or_text = [&] {
    const Exprs spelled =
        each(sides, [&](const ExprPtr& side) { return with_leaves(side, false); });
    return first_not_null(
        as_numbers(),
        with_arguments(expr, {with_arguments(expr->arguments[0], spelled), expr->arguments[1]}));
  };
  if (number == sides.end() || is_null(instant(*number)->value)) return as_numbers_or_text();
  const ExprPtr as_times = with_arguments(expr, each(sides, instant));
  return find_name(declared.times, inputs_[(*column)->index])
             ? as_times
             : first_not_null(as_numbers_or_text(), as_times);
}

// Wherever a column is used as a number, the reader reads it as it would a metric, with its decimal
// mark. That rounds long integers, so `keeps_digits` leaves it to SQL.
ExprPtr RowPlan::with_leaves(const ExprPtr& expr, bool keeps_digits) {
  const Exprs& parts = expr->arguments;
  const auto is_column = [](const ExprPtr& part) { return part->op == Expr::kColumn; };
  const auto has_numbers = [&](const ExprPtr& part) {
    return is_column(part) && !find_name(declared.spelled, inputs_[part->index]);
  };
  if (is_column(expr)) return leaf(kText, *expr);
  if (!keeps_digits && expr->is_own_call("number") && has_numbers(parts[0])) {
    ExprPtr number = leaf(kNumber, *parts[0]);
    if (!may_hold_other_text(*parts[0])) return number;
    return first_not_null(number,
                          own_call("raw_number_or_null", {Type::kReal}, {leaf(kText, *parts[0])}));
  }
  if (expr->is_own_call("number") && is_column(parts[0]) && may_hold_other_text(*parts[0]))
    return own_call("raw_number", expr->type, {leaf(kText, *parts[0])});
  if (expr->is_null_test() && is_column(parts[0]) && parts[0]->type.kinds.has(ValueKinds::kReal))
    return with_arguments(expr, {leaf(kNumber, *parts[0]), parts[1]});
  if (expr->op == Expr::kOperator && parts.size() == 2 &&
      parts[0]->is_own_call("compare_numbers")) {
    const auto fits = [&](const ExprPtr& side) {
      return has_numbers(side) ||
             (side->type.is_number() && std::abs(number_in(side->value).value_or(0)) < 0x1p53);
    };
    if (std::ranges::all_of(parts[0]->arguments, fits)) return numeric_comparison(expr);
  }
  const bool is_on_digits =
      expr->op == Expr::kOperator && is_one_of(expr->name, {"%", "&", "|", "<<", ">>"});
  return with_arguments(
      expr, each(parts, [&](const ExprPtr& part) { return with_leaves(part, is_on_digits); }));
}

// `metric` is the name of the one that the expression derives, if any.
void RowPlan::find_divisions(const ExprPtr& expr, const std::string& metric) {
  wholeness.resize(numbers.size());
  for_each_part(expr, [&](const ExprPtr& part) {
    if (!part->is(Expr::kOperator, "/") || part->type.kind != Type::kInteger) return;
    for_each_part(part, [&](const ExprPtr& operand) {
      if (operand->op != Expr::kColumn || operand->source != kNumber) return;
      wholeness[operand->index].is_divided = true;
      if (find_name(declared.reals, numbers[operand->index])) {
        wholeness[operand->index].has_fractions = true;
      } else if (!metric.empty()) {
        notes.push_back(fmt::format(
            "in {}, / drops the fraction if both sides are integers; a * 1.0 / b keeps it",
            excerpt(metric)));
      }
    });
  });
}

}  // namespace subsum::detail::sql
