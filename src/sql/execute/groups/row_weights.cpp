#include "sql/execute/groups/row_weights.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "sql/bind/refusals.h"
#include "sql/bind/types/ranges.h"

namespace subsum::detail::sql {
namespace {

// Only our own functions refuse values.
bool may_fail(const ExprPtr& expr) {
  return any_part(expr, [](const Expr& part) { return part.name.starts_with(kOwnPrefix); });
}

double factor_of(std::span<const std::pair<std::uint32_t, double>> factors, std::uint32_t metric) {
  double sum = 0;
  for (const auto& [other, factor] : factors) sum += other == metric ? factor : 0;
  return sum;
}

// Only whether a test passes matters, so a part of it that is NULL may guard the others.
ExprPtr false_if_null(const ExprPtr& test) {
  if (test->is_constant()) return truth_constant(number_in(test->value).value_or(0) != 0);
  return sqlite_call("coalesce", test->type, {test, integer_constant(0)});
}

}  // namespace

RowWeights::RowWeights(const ExprPtr& aggregate, const Estimator& estimator, Operands& operands)
    : estimator_(estimator), text_(aggregate->text), only_counts_(aggregate->name == "count") {
  Exprs guards;
  if (aggregate->shape.has_filter) {
    guards = {aggregate->arguments.back()};
    filter_ = compile_operand(false_if_null(guards[0]), {}, operands);
    has_operands_ = false;
    has_known_ranges_ = true;
  }
  const ExprPtr argument =
      aggregate->shape.operands == 0 ? integer_constant(1) : aggregate->arguments[0];
  Node whole = compile(argument, guards, operands);
  if (!only_counts_ && is_never_null(*argument)) {
    split_into_parts(std::move(whole), 1);
  } else {
    parts_.push_back(std::move(whole));
  }
}

bool RowWeights::is_never_null(const Expr& expr) const {
  const auto never_null = [&](const ExprPtr& part) { return is_never_null(*part); };
  if (expr.is_constant()) return !is_null(expr.value);
  if (expr.op == Expr::kMetric) return !estimator_.outline().totals[expr.index].has_nulls();
  if (expr.is(Expr::kCall, "coalesce")) return std::ranges::any_of(expr.arguments, never_null);
  return expr.op == Expr::kOperator && (expr.name == "+" || expr.name == "-" || expr.name == "*") &&
         std::ranges::all_of(expr.arguments, never_null);
}

void RowWeights::split_into_parts(Node node, double sign) {
  node.sign *= sign;
  if (node.kind != Node::kSum) return parts_.push_back(std::move(node));
  for (Node& child : node.children) split_into_parts(std::move(child), node.sign);
}

RowWeights::Node RowWeights::compile(const ExprPtr& expr, const Exprs& guards, Operands& operands) {
  if (!expr->has(Expr::kHasMetric)) return compile_operand(expr, guards, operands);
  const Exprs& arguments = expr->arguments;
  const auto node_of = [&](Node::Kind kind, const Exprs& parts) {
    return Node{kind,
                each(parts, [&](const ExprPtr& part) { return compile(part, guards, operands); })};
  };
  if (expr->op == Expr::kMetric) {
    const auto metric = static_cast<std::uint32_t>(expr->index);
    if (main_quantity_.kind == Quantity::kRows) main_quantity_ = {Quantity::kSum, metric};
    return {.kind = Node::kMetric, .metric = metric};
  }
  if (expr->op == Expr::kCase) return compile_case(*expr, guards, operands);
  if (expr->is(Expr::kCast, "REAL")) return compile(arguments[0], guards, operands);
  if (expr->is(Expr::kCall, "coalesce")) return node_of(Node::kCoalesce, arguments);
  if (expr->is(Expr::kOperator, "+") || expr->is(Expr::kOperator, "-")) {
    Node sum = node_of(Node::kSum, arguments);
    if (expr->name == "-") sum.children.back().sign *= -1;
    return sum;
  }
  const auto is_plain = [&](std::size_t at) { return !arguments[at]->has(Expr::kHasMetric); };
  if (expr->is(Expr::kOperator, "*") && is_plain(0))
    return node_of(Node::kScaled, {arguments[1], arguments[0]});
  if (expr->is(Expr::kOperator, "*") && is_plain(1)) return node_of(Node::kScaled, arguments);
  if (expr->is(Expr::kOperator, "/") && is_plain(1)) return node_of(Node::kDivided, arguments);
  if (expr->relation) refuse_metrics_in(expr);
  refuse(Refusal::kNotLinear, text_);
}

// SQLite works every operand out, so one that may fail is skipped where `guards` are not true.
RowWeights::Node RowWeights::compile_operand(const ExprPtr& expr, const Exprs& guards,
                                             Operands& operands) {
  if (expr->is_constant()) return {.constant = expr->value};
  has_operands_ = true;
  has_known_ranges_ &= range_of(*expr).has_value();
  const ExprPtr guarded =
      !guards.empty() && may_fail(expr)
          ? make({Expr::kCase, expr->type, {}, {joined_by("AND", guards), expr, constant({}, {})}})
          : expr;
  Node leaf{.kind = Node::kOperand,
            .metric = tested_metric(std::array{guarded}, estimator_.outline(), text_)};
  const auto add = [&](bool is_null) {
    return operands.add(
        {guarded, leaf.metric ? std::optional(NullState{*leaf.metric, is_null}) : std::nullopt,
         joined_by("AND", guards)});
  };
  leaf.operand = add(false);
  leaf.operand_if_null = add(true);
  return leaf;
}

RowWeights::Node RowWeights::compile_case(const Expr& expr, Exprs guards, Operands& operands) {
  Node node{Node::kCase};
  for (std::size_t at = 0; at + 1 < expr.arguments.size(); at += 2) {
    const ExprPtr& test = expr.arguments[at];
    if (test->has(Expr::kHasMetric)) refuse(Refusal::kNotLinear, text_);
    node.children.push_back(compile_operand(false_if_null(test), guards, operands));
    guards.push_back(test);
    node.children.push_back(compile(expr.arguments[at + 1], guards, operands));
    guards.back() = operation("NOT", {Type::kBoolean}, {false_if_null(test)});
  }
  node.children.push_back(compile(expr.arguments.back(), guards, operands));
  return node;
}

// A bin knows the rows in which one metric is NULL, but not those in which two are.
bool RowWeights::is_null_here(std::uint32_t metric) {
  if (!row_->bin) return true;
  if (!estimator_.outline().totals[metric].has_nulls()) return false;
  if (split_metric_ && split_metric_ != metric) refuse(Refusal::kMixedNulls, text_);
  split_metric_ = metric;
  return null_metric_ == metric;
}

const Cell& RowWeights::value_of(const Node& leaf) {
  if (leaf.kind == Node::kConstant) return leaf.constant;
  return row_
      ->operands[leaf.metric && is_null_here(*leaf.metric) ? leaf.operand_if_null : leaf.operand];
}

double RowWeights::weight_in(const Cell& cell) const {
  const double weight = number_in(cell).value_or(0);
  if (only_counts_ || std::abs(weight) <= kMaxMagnitude) return weight;
  throw UsageError(fmt::format("{}: a value is beyond 1e100", text_));
}

// Adds `factor` times the node, and returns false if it is NULL. What it added is then of no use.
bool RowWeights::accumulate(const Node& node, double factor, Affine& into) {
  factor *= node.sign;
  const std::vector<Node>& children = node.children;
  switch (node.kind) {
    case Node::kConstant:
    case Node::kOperand:
      into.constant += factor * weight_in(value_of(node));
      return !is_null(value_of(node));
    case Node::kMetric:
      into.factors.emplace_back(*node.metric, factor);
      return !is_null_here(*node.metric);
    case Node::kSum:
      return std::ranges::all_of(
          children, [&](const Node& child) { return accumulate(child, factor, into); });
    case Node::kScaled:
    case Node::kDivided: {
      const Cell& scale = value_of(children[1]);
      if (is_null(scale) || (node.kind == Node::kDivided && weight_in(scale) == 0)) return false;
      return accumulate(
          children[0],
          node.kind == Node::kScaled ? factor * weight_in(scale) : factor / weight_in(scale), into);
    }
    case Node::kCase:
      for (std::size_t at = 0; at + 1 < children.size(); at += 2) {
        if (number_in(value_of(children[at])).value_or(0) != 0)
          return accumulate(children[at + 1], factor, into);
      }
      return accumulate(children.back(), factor, into);
    case Node::kCoalesce:
      return std::ranges::any_of(
          children, [&, constant = into.constant, count = into.factors.size()](const Node& child) {
            into.constant = constant;
            into.factors.resize(count);
            return accumulate(child, factor, into);
          });
  }
  return false;
}

void RowWeights::evaluate(const Node& node, std::optional<std::uint32_t> null_metric,
                          Affine& into) {
  null_metric_ = null_metric;
  into.constant = 0;
  into.factors.clear();
  const bool passes = !filter_ || !is_filtered_ || number_in(value_of(*filter_)).value_or(0) != 0;
  into.has_value = passes && accumulate(node, 1, into);
  if (!into.has_value || only_counts_) {
    into.constant = 0;
    into.factors.clear();
  }
  for (const auto& [metric, factor] : into.factors) static_cast<void>(weight_in(factor));
}

void RowWeights::add_part(const Node& node, Forms& forms, bool is_summed, bool is_counted) {
  const auto& half = row_->half;
  const auto add_rows = [&](Quantity rows, const Affine& value) {
    if (is_summed) forms.sum.terms.push_back({*row_->bin, rows, value.constant});
    if (is_counted) forms.count.terms.push_back({*row_->bin, rows, value.has_value ? 1.0 : 0.0});
  };
  split_metric_ = half ? std::optional(half->metric) : std::nullopt;
  evaluate(node, half && half->is_null ? split_metric_ : std::nullopt, with_value_);
  with_null_.has_value = false;
  if (!row_->bin) {
    if (is_summed) forms.sum.constant += with_value_.constant;
    if (is_counted) forms.count.constant += with_value_.has_value ? 1 : 0;
    return;
  }
  if (!split_metric_) {
    add_rows({}, with_value_);
  } else if (half) {
    add_rows({half->is_null ? Quantity::kNulls : Quantity::kValues, half->metric}, with_value_);
    with_null_.factors.clear();
  } else {
    evaluate(node, split_metric_, with_null_);
    add_rows({Quantity::kValues, *split_metric_}, with_value_);
    add_rows({Quantity::kNulls, *split_metric_}, with_null_);
  }
  if (!is_summed) return;
  // Another metric's sum is not split by this one's NULLs, so it must count alike in both halves.
  for (const Affine* value : {&with_value_, &with_null_}) {
    for (const auto& [metric, factor] : value->factors) {
      if (split_metric_ && metric != split_metric_ &&
          factor_of(with_value_.factors, metric) != factor_of(with_null_.factors, metric))
        refuse(Refusal::kMixedNulls, text_);
    }
  }
  for (const auto& [metric, factor] : with_value_.factors)
    forms.sum.terms.push_back({*row_->bin, {Quantity::kSum, metric}, factor});
}

void RowWeights::add_row(Forms& forms, const Row& row, bool is_filtered) {
  row_ = &row;
  is_filtered_ = is_filtered;
  for (const Node& part : parts_) add_part(part, forms, !only_counts_, &part == &parts_.front());
}

void RowWeights::add(Forms& forms, const Row& row) { add_row(forms, row, true); }

std::optional<Range> RowWeights::add_unfiltered(Forms& forms, const Row& row) {
  const std::size_t before = forms.sum.terms.size();
  add_row(forms, row, false);
  std::optional<Range> range;
  const auto allow = [&](Range more) { range = hull(range.value_or(more), more); };
  if (parts_.size() > 1) {  // Every part has a value, so each adds to the range.
    return estimator_.lost_rows().one_row(weights_of(std::span(forms.sum.terms).subspan(before)));
  }
  for (const Affine* value : {&with_value_, &with_null_}) {
    Range row_range = exactly(value->constant);
    bool is_possible = value->has_value;
    for (const auto& [metric, factor] : value->factors) {
      row_range = row_range + exactly(factor) * estimator_.lost_rows().values_of(metric);
      is_possible &= estimator_.outline().totals[metric].has_values();
    }
    if (is_possible) allow(row_range);
  }
  return range;
}

std::vector<LinearForm::LostKeyWeights> weights_of(std::span<const LinearForm::Term> terms) {
  std::vector<LinearForm::LostKeyWeights> weights;
  for (const auto& [bin, quantity, weight] : terms) {
    const auto same_quantity =
        std::ranges::find(weights, quantity, &LinearForm::LostKeyWeights::quantity);
    if (same_quantity == weights.end()) {
      weights.push_back({quantity, exactly(weight)});
    } else {
      same_quantity->range = same_quantity->range + exactly(weight);
    }
  }
  return weights;
}

}  // namespace subsum::detail::sql
