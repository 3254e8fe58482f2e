// Stage two: ordinary SQL whose arithmetic on estimates goes through their handles.

#include "sql/execute/handles.h"

#include <algorithm>
#include <functional>
#include <numbers>
#include <set>
#include <utility>

#include "sql/bind/refusals.h"
#include "sql/bind/types/conversions.h"

namespace subsum::detail::sql {
namespace {

using Inputs = std::span<const Rewritten>;

ExprPtr figure_call(const char* name, Exprs arguments) {
  return sqlite_call(kOwnPrefix + name, {Type::kInteger}, std::move(arguments));
}

ExprPtr exact_handle(double number) {
  return figure_call("exact", {constant(number, {Type::kReal})});
}

ExprPtr smooth(const std::string& name, const ExprPtr& left, const ExprPtr& right) {
  return figure_call("smooth", {text_constant(name), left, right});
}

ExprPtr operator_handle(const Expr& expr, const ExprPtr& value, Inputs operands) {
  const Exprs handles = each(operands, std::mem_fn(&Rewritten::as_handle));
  if (is_one_of(expr.name, {"AND", "OR", "NOT"})) {
    Exprs arguments{value,
                    expr.name == "NOT" ? constant({}, {}) : truth_constant(expr.name == "OR")};
    arguments.insert(arguments.end(), handles.begin(), handles.end());
    return figure_call("combined", std::move(arguments));
  }
  if (expr.is_null_test()) return figure_call("decided", {value});
  if (!std::ranges::all_of(expr.arguments,
                           [](const ExprPtr& part) { return part->type.is_number(); }))
    return nullptr;
  if (is_one_of(expr.name, {"=", "<>", "<", "<=", ">", ">="}))
    return figure_call("compared", {text_constant(expr.name), handles[0], handles[1]});
  if (expr.name == "//") return smooth("/", handles[0], handles[1]);
  if (!is_one_of(expr.name, {"+", "-", "*", "/"}) ||
      (expr.name == "/" && expr.type.kind != Type::kReal))
    return nullptr;
  const ExprPtr result = handles.size() == 1 ? smooth("-", exact_handle(0), handles[0])
                                             : smooth(expr.name, handles[0], handles[1]);
  // Figures are real numbers, so an integer result is shown as SQLite gives it.
  return expr.type.kind == Type::kReal
             ? result
             : figure_call("rounded", {result, value, integer_constant(0)});
}

ExprPtr call_handle(const Expr& expr, const ExprPtr& value, Inputs operands) {
  Exprs handles = each(operands, std::mem_fn(&Rewritten::as_handle));
  const std::string name(expr.function());
  if (name == "coalesce") return figure_call("first_figure", handles);
  if (!expr.type.is_number()) return nullptr;
  if (name == "nullif") {
    const ExprPtr is_equal =
        operation("=", {Type::kBoolean}, {operands[0].value, operands[1].value});
    return make({Expr::kCase, {}, {}, {is_equal, constant({}, {}), handles[0]}});
  }
  if (name.starts_with("round") || name == "floor" || name == "ceil" || name == "trunc") {
    if (operands.size() > 1 && operands[1].handle) return nullptr;
    return figure_call("rounded", {handles[0], value,
                                   operands.size() > 1 ? operands[1].value : integer_constant(0)});
  }
  if (name == "abs") return figure_call("absolute", handles);
  if (name == "power") return smooth(name, handles[0], handles[1]);
  if (name == "sqrt" || name == "exp") return smooth(name, handles[0], exact_handle(0));
  if (handles.size() == 1 && (name == "ln" || name.starts_with("log")))
    return smooth("log", handles[0],
                  exact_handle(name == "ln"     ? 1
                               : name == "log2" ? std::numbers::ln2
                                                : std::numbers::ln10));
  if (name != "greatest" && name != "least") return nullptr;
  ExprPtr best = handles[1];  // The first is the order of text.
  for (const ExprPtr& next : std::span(handles).subspan(2))
    best = figure_call("extreme", {text_constant(name == "greatest" ? ">" : "<"), best, next});
  return best;
}

ExprPtr case_handle(Inputs operands) {
  ExprPtr result = operands.back().as_handle();
  Exprs plain;  // The arguments of a CASE whose conditions are all exact, from the last one back.
  const auto close_plain = [&] {
    if (plain.empty()) return;
    std::ranges::reverse(plain);
    plain.push_back(result);
    result = make({Expr::kCase, {}, {}, std::exchange(plain, {})});
  };
  for (std::size_t at = operands.size() - 1; at > 0; at -= 2) {
    const Rewritten& test = operands[at - 2];
    if (test.basis == Basis::kExact) {
      plain.insert(plain.end(), {operands[at - 1].as_handle(), test.value});
      continue;
    }
    close_plain();
    result =
        figure_call("chosen", {test.handle ? test.handle : figure_call("decided", {test.value}),
                               operands[at - 1].as_handle(), result});
  }
  close_plain();
  return result;
}

// Whether a group's value is still nearly 0 when the group is nearly empty.
bool stays_additive(const Expr& expr, Inputs operands) {
  const auto is_additive = [&](std::size_t at) {
    const Expr& value = *operands[at].value;
    return operands[at].basis == Basis::kAdditive ||
           (value.is_constant() && number_in(value.value).value_or(0) == 0);
  };
  const auto is_scale = [&](std::size_t at) {
    return operands[at].basis == Basis::kExact || operands[at].basis == Basis::kCommon;
  };
  const auto all = [&](auto test) {
    for (std::size_t at = 0; at < operands.size(); ++at) {
      if (!test(at)) return false;
    }
    return true;
  };
  if (expr.op == Expr::kCase) {
    return all([&](std::size_t at) {
      return is_case_result(at, operands.size()) ? is_additive(at)
                                                 : operands[at].basis == Basis::kExact;
    });
  }
  if (is_one_of(expr.name, {"+", "-", "coalesce"})) return all(is_additive);
  if (expr.name == "*") return (is_additive(0) && is_scale(1)) || (is_scale(0) && is_additive(1));
  if (is_one_of(expr.name, {"/", "round", "nullif"}))
    return is_additive(0) && (operands.size() == 1 || is_scale(1));
  return expr.op == Expr::kCast && is_additive(0);
}

Basis basis_of(const Expr& expr, Inputs operands) {
  const auto count = [&](Basis basis) {
    return std::ranges::count(operands, basis, &Rewritten::basis);
  };
  if (count(Basis::kExact) == std::ssize(operands)) return Basis::kExact;
  if (count(Basis::kAdditive) + count(Basis::kOther) == 0) return Basis::kCommon;
  return stays_additive(expr, operands) ? Basis::kAdditive : Basis::kOther;
}

// An aggregate or a window function of stage two.
class AggregateRewriter {
 public:
  AggregateRewriter(const ExprPtr& expr, Inputs arguments, const RowBasis& rows)
      : call_(*expr),
        arguments_(arguments),
        operands_(arguments.first(expr->shape.operands)),
        rows_(rows) {
    has_estimates_ = std::ranges::any_of(
        operands_, [](const Rewritten& operand) { return operand.handle != nullptr; });
    has_sampled_operand_ = std::ranges::any_of(operands_, &Rewritten::rests_on_sample);
    const Inputs terms = arguments.subspan(operands_.size());
    const std::size_t unused =
        call_.shape.is_whole_partition && is_sum() ? call_.shape.directions.size() : 0;
    is_steered_by_sample_ =
        std::ranges::any_of(terms.first(terms.size() - unused), &Rewritten::picks_rows);
  }

  [[nodiscard]] Rewritten rewritten() const {
    if (is_one_of(call_.name,
                  {"only", "any_value", "lag", "lead", "first_value", "last_value", "nth_value"}))
      return passed_on();
    if (has_estimates_ && is_sum() && !call_.shape.is_distinct) return summed();
    if (has_estimates_ && is_one_of(call_.name, {"min", "max"}))
      return Rewritten::from_handle(of_handles(kOwnPrefix + "only_estimate"), call_.type,
                                    operands_[0].basis);
    const bool only_lists = is_one_of(
        call_.name, {"row_number", "rank", "dense_rank", "group_concat", "arg_min", "arg_max"});
    if (rows_.is_incomplete && !only_lists && !call_.shape.is_bounded)
      refuse(is_one_of(call_.name, {"min", "max"}) ? Refusal::kExtreme : Refusal::kCountsGroups,
             call_.text);
    const bool is_exact = !rows_.is_incomplete && !has_sampled_operand_ && !is_steered_by_sample_;
    return is_exact ? Rewritten{of_values()} : Rewritten::opaque(of_values());
  }

 private:
  [[nodiscard]] bool is_sum() const { return is_one_of(call_.name, {"sum", "total", "avg"}); }

  // True in SQL where no group can be missing between the row and the one that lag or lead takes. A
  // null pointer if that cannot be known.
  [[nodiscard]] ExprPtr is_without_gap() const {
    const Inputs terms = arguments_.subspan(operands_.size());
    std::set<std::size_t> distinct;
    for (const Rewritten& one : terms) {
      if (!one.term || one.term->stage != terms.front().term->stage) return nullptr;
      distinct.insert(one.term->term);
    }
    if (!is_one_of(call_.name, {"lag", "lead"}) || call_.shape.directions.size() != 1 ||
        distinct.size() != terms.back().term->terms)
      return nullptr;
    const auto [stage, term, count] = *terms.back().term;
    const bool is_from_end = (call_.name == "lead") != call_.shape.directions[0].is_descending;
    const ExprPtr place = figure_call("place", {position_constant(stage), position_constant(term),
                                                terms.back().value, truth_constant(is_from_end)});
    const ExprPtr steps = operands_.size() > 1 ? operands_[1].value : integer_constant(1);
    const ExprPtr distance =
        operation("-", {Type::kInteger}, {place, with(call_.name, {place, steps})});
    return operation("OR", {Type::kBoolean},
                     {operation("=", {Type::kBoolean}, {distance, steps}),
                      operation("<", {Type::kBoolean}, {place, steps})});
  }

  // The row that a window takes may not be the true one, if the sketch lacks a group between.
  [[nodiscard]] Rewritten passed_on() const {
    Rewritten taken = from_kept_groups();
    if (!rows_.is_incomplete || call_.op != Expr::kWindow || is_steered_by_sample_ ||
        !has_estimates_)
      return taken;
    Rewritten doubtful = Rewritten::opaque(taken.value);
    const ExprPtr is_sure = is_without_gap();
    if (!is_sure) return doubtful;
    return {taken.value, make({Expr::kCase, {}, {}, {is_sure, taken.as_handle(), doubtful.handle}}),
            Basis::kOther};
  }

  [[nodiscard]] Rewritten from_kept_groups() const {
    if (!has_estimates_) {
      return is_steered_by_sample_
                 ? Rewritten::opaque(of_values())
                 : Rewritten{of_values(), nullptr,
                             has_sampled_operand_ ? Basis::kOther : Basis::kExact};
    }
    const bool is_common = operands_[0].basis == Basis::kCommon ||
                           (call_.name == "first_value" && call_.shape.frame.empty());
    return Rewritten::from_handle(of_handles(name_in_sqlite()), call_.type,
                                  is_common ? Basis::kCommon : Basis::kOther);
  }

  // The size of a bounded frame does not depend on how many groups the sketch has kept.
  [[nodiscard]] Rewritten summed() const {
    if (rows_.is_selected || is_steered_by_sample_) refuse(Refusal::kSelectedGroups, call_.text);
    const bool is_additive = operands_[0].basis == Basis::kAdditive && call_.name != "avg";
    if (rows_.is_incomplete && !is_additive && !call_.shape.is_bounded)
      refuse(Refusal::kCountsGroups, call_.text);
    const Basis basis = call_.op == Expr::kAggregate
                            ? (is_additive ? Basis::kAdditive : Basis::kOther)
                        : call_.shape.is_whole_partition ? Basis::kCommon
                                                         : Basis::kOther;
    return Rewritten::from_handle(of_handles(kOwnPrefix + "figure_" + call_.name), call_.type,
                                  basis);
  }

  [[nodiscard]] std::string name_in_sqlite() const {
    const bool is_own =
        is_one_of(call_.name, {"only", "any_value", "quantile", "var_samp", "var_pop",
                               "stddev_samp", "stddev_pop", "arg_min", "arg_max"});
    return (is_own ? kOwnPrefix : "") + call_.name;
  }

  [[nodiscard]] ExprPtr with(std::string name, Exprs operands) const {
    Expr made = call_;
    made.name = std::move(name);
    if (call_.name == "only") operands.push_back(text_constant(std::string(call_.text)));
    if (call_.name.starts_with("arg_")) operands.push_back(position_constant(call_.index));
    made.shape.operands = operands.size();
    made.arguments = std::move(operands);
    for (const Rewritten& term : arguments_.subspan(operands_.size()))
      made.arguments.push_back(term.value);
    return make(std::move(made));
  }

  [[nodiscard]] ExprPtr of_values() const {
    Exprs values = each(operands_, std::mem_fn(&Rewritten::value));
    if (is_one_of(call_.name, {"min", "max"})) {
      values[0] = as_sorted(values[0]);
    } else if (call_.shape.is_distinct) {
      values[0] = as_member(values[0]);
    }
    return with(name_in_sqlite(), std::move(values));
  }

  // The second operand of lag, lead and nth_value is a number of rows.
  [[nodiscard]] ExprPtr of_handles(std::string name) const {
    Exprs handles = each(operands_, std::mem_fn(&Rewritten::as_handle));
    if (handles.size() > 1) handles[1] = operands_[1].value;
    return with(std::move(name), std::move(handles));
  }

  const Expr& call_;
  Inputs arguments_;
  Inputs operands_;
  const RowBasis& rows_;
  bool has_estimates_;
  bool has_sampled_operand_;
  bool is_steered_by_sample_;  // Its filter, partition or order has estimates.
};

}  // namespace

Rewritten Rewritten::from_handle(const ExprPtr& handle, const Type& type, Basis basis) {
  return {sqlite_call(kOwnPrefix + "value", type, {handle}), handle, basis};
}

Rewritten Rewritten::opaque(const ExprPtr& value) {
  return {value, figure_call("opaque", {value}), Basis::kOther};
}

ExprPtr Rewritten::as_handle() const {
  return handle ? handle : figure_call(basis == Basis::kExact ? "exact" : "opaque", {value});
}

Rewritten rewrite_scalar(const ExprPtr& expr, Inputs arguments) {
  Rewritten result{with_arguments(expr, each(arguments, std::mem_fn(&Rewritten::value))), nullptr,
                   basis_of(*expr, arguments)};
  if (std::ranges::none_of(arguments,
                           [](const Rewritten& argument) { return argument.handle != nullptr; }))
    return result;
  if (expr->op == Expr::kOperator) result.handle = operator_handle(*expr, result.value, arguments);
  if (expr->op == Expr::kCall) result.handle = call_handle(*expr, result.value, arguments);
  if (expr->op == Expr::kCase) result.handle = case_handle(arguments);
  if (expr->is(Expr::kCast, "REAL"))
    result.handle = smooth("*", arguments[0].handle, exact_handle(1));
  if (expr->is(Expr::kCast, "INTEGER"))
    result.handle =
        figure_call("rounded", {arguments[0].handle, result.value, integer_constant(0)});
  if (!result.handle) result.handle = Rewritten::opaque(result.value).handle;
  return result;
}

Rewritten rewrite_aggregate(const ExprPtr& expr, Inputs arguments, const RowBasis& rows) {
  return AggregateRewriter(expr, arguments, rows).rewritten();
}

}  // namespace subsum::detail::sql
