#include "shaping/row_plan.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <iterator>

#include "base/text/names.h"
#include "base/text/utf8.h"
#include "sql/bind/binder.h"

namespace subsum::detail::sql {
namespace {

std::size_t position_in(std::vector<std::string>& names, const std::string& name) {
  if (const auto found = find_name(names, name)) return *found;
  names.push_back(name);
  return names.size() - 1;
}

bool reads_a_number(const Expr& expr) {
  return expr.op == Expr::kCall &&
         is_one_of(expr.function(), {"number", "number_or_null", "compared_number"});
}

bool is_beyond_doubles(const ExprPtr& value) {
  return std::abs(number_in(value->value).value_or(0)) >= 0x1p53;
}

// A derived column compares as it will when it is a key.
ExprPtr as_column(const ExprPtr& derived) {
  return derived->type.is_cast_to_text ? with_type(derived, {Type::kText}) : derived;
}

}  // namespace

const Expr* number_leaf_in(const Expr& expr) {
  const Expr* const leaf = reads_a_number(expr) ? expr.arguments[0].get() : nullptr;
  return leaf != nullptr && leaf->op == Expr::kColumn && leaf->source == RowPlan::kNumber ? leaf
                                                                                          : nullptr;
}

RowPlan::RowPlan(std::shared_ptr<const RowRules> rules, std::span<const std::string> wanted_texts,
                 std::span<const std::string> wanted_numbers, DeclaredTypes types,
                 TimeZone time_zone, Notation given)
    : declared(std::move(types)),
      zone(std::move(time_zone)),
      notation(given),
      text_outputs(wanted_texts.size()),
      rules_(std::move(rules)) {
  Locale locale(zone, notation);
  const Parameters no_parameters;
  Budget budget({});
  Catalog catalog(budget);
  Binder binder(catalog, no_parameters, {}, budget);
  Exprs bound;
  for (const RowRules::Rule& rule : rules_->rules) {
    Scope scope;
    for (const std::string& name : rule.reads) {
      if (std::ranges::count(scope.columns, lower_case(name), &ScopeColumn::name) > 0) continue;
      const auto earlier = rules_->rule_for(name, bound.size());
      ExprPtr value = earlier ? as_column(bound[*earlier])
                              : input_column(name, find_name(wanted_numbers, name).has_value());
      scope.columns.push_back({"sketch", lower_case(name), name, [value] { return value; }});
    }
    bound.push_back(binder.bind(rule.tree, scope));
    if (bound.back()->has(Expr::kHasAggregate | Expr::kHasWindow))
      throw UsageError(fmt::format(
          "{} is worked out for each row as it is read, so takes no aggregate", excerpt(rule.sql)));
  }
  notes = binder.typing.notes;
  std::ranges::move(locale.take_notes(), std::back_inserter(notes));

  const auto add_outputs = [&](std::span<const std::string> names, bool are_metrics) {
    for (const std::string& name : names) {
      const auto rule = rules_->rule_for(name, bound.size());
      const auto earlier = std::ssize(divisions);
      outputs.push_back(
          {rule.has_value(), rule ? 0 : position_in(are_metrics ? numbers : texts, name)});
      derived.push_back(!rule         ? nullptr
                        : are_metrics ? with_leaves(as_number(bound[*rule], "a metric"))
                                      : with_leaves(as_shown(bound[*rule])));
      const auto may_truncate = [&](const std::vector<std::size_t>& columns) {
        return std::ranges::none_of(
            columns, [&](std::size_t at) { return wholeness[at].has_fractions.load(); });
      };
      if (are_metrics && std::any_of(divisions.begin() + earlier, divisions.end(), may_truncate)) {
        notes.push_back(fmt::format(
            "in {}, / drops the fraction if both sides are integers; a * 1.0 / b keeps it",
            excerpt(name)));
      }
    }
  };
  add_outputs(wanted_texts, false);
  add_outputs(wanted_numbers, true);
  if (rules_->rules.back().name.empty()) {
    filter = with_leaves(as_condition(bound.back()));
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

// Its values are yet to be read, so it may have any kind. A metric's numbers are real ones.
ExprPtr RowPlan::input_column(const std::string& name, bool is_metric) {
  Type type{.kind = Type::kText, .is_spelled = true};
  if (find_name(declared.numbers, name)) {
    type.kinds = {ValueKinds::kInteger};
    type.decimal_mark = DecimalMark::kPoint;
  }
  if (is_metric) type.kinds.add(ValueKinds::kReal);
  return make({.op = Expr::kColumn, .type = type, .index = position_in(inputs_, name)});
}

ExprPtr RowPlan::leaf(Leaf kind, const Expr& column) {
  return make({.op = Expr::kColumn,
               .type = column.type,
               .source = kind,
               .index = position_in(kind == kText ? texts : numbers, inputs_[column.index])});
}

// Wherever a column is used as a number, the reader reads it as it would a metric, with the decimal
// mark of its file. That rounds long integers, so `digits` may leave it to SQL.
ExprPtr RowPlan::with_leaves(const ExprPtr& expr, Digits digits) {
  if (expr->op == Expr::kColumn) return leaf(kText, *expr);
  const Exprs& parts = expr->arguments;
  const bool has_numbers = !parts.empty() && parts[0]->op == Expr::kColumn &&
                           !find_name(declared.spelled, inputs_[parts[0]->index]);
  if (has_numbers && digits == Digits::kMayRound &&
      (reads_a_number(*expr) || expr->is_own_call("instant_beside_number"))) {
    const DecimalMark mark = notation.decimal_mark.value_or(DecimalMark::kUnknown);
    return with_arguments(
        expr, {leaf(kNumber, *parts[0]), integer_constant(static_cast<std::int64_t>(mark))});
  }
  if (has_numbers && expr->is_null_test() && parts[0]->type.kinds.has(ValueKinds::kReal))
    return with_arguments(expr, {leaf(kNumber, *parts[0]), parts[1]});
  const bool is_on_digits =
      expr->is(Expr::kCast, "INTEGER") || expr->is_own_call("round_to_even") ||
      expr->is_own_call("remainder") ||
      (expr->op == Expr::kOperator && is_one_of(expr->name, {"&", "|", "<<", ">>"}));
  if (std::ranges::any_of(parts, is_beyond_doubles)) digits = Digits::kKeptThroughout;
  if (digits != Digits::kKeptThroughout)
    digits = is_on_digits ? Digits::kKeptHere : Digits::kMayRound;
  const ExprPtr done = with_arguments(
      expr, each(parts, [&](const ExprPtr& part) { return with_leaves(part, digits); }));
  return done->is(Expr::kOperator, "/") && done->type.kind == Type::kInteger ? with_unit(done)
                                                                             : done;
}

ExprPtr RowPlan::with_unit(const ExprPtr& division) {
  std::vector<std::size_t> columns;
  add_deciding_columns(*division, columns);
  if (columns.empty()) return division;
  const ExprPtr unit = make(
      {.op = Expr::kColumn, .type = {Type::kInteger}, .source = kUnit, .index = divisions.size()});
  divisions.push_back(std::move(columns));
  const Exprs& sides = division->arguments;
  return with_arguments(division, {operation("*", {Type::kInteger}, {sides[0], unit}), sides[1]});
}

// The columns whose fractions would make the operand a real number in a query.
void RowPlan::add_deciding_columns(const Expr& operand, std::vector<std::size_t>& columns) {
  if (operand.op == Expr::kColumn && operand.source != kUnit) {
    const std::string name = (operand.source == kText ? texts : numbers)[operand.index];
    columns.push_back(position_in(numbers, name));
    wholeness.resize(numbers.size());
    Wholeness& known = wholeness[columns.back()];
    if (!find_name(declared.numbers, name)) known.text = position_in(texts, name);
    known.has_fractions = find_name(declared.reals, name).has_value();
  }
  const bool passes_type =
      operand.op == Expr::kCase ||
      is_one_of(operand.function(), {"+", "-", "*", "/", "//", "remainder", "number", "abs", "ceil",
                                     "floor", "trunc", "coalesce", "nullif", "greatest", "least"});
  for (std::size_t at = 0; passes_type && at < operand.arguments.size(); ++at) {
    if (operand.op != Expr::kCase || is_case_result(at, operand.arguments.size()))
      add_deciding_columns(*operand.arguments[at], columns);
  }
}

}  // namespace subsum::detail::sql
