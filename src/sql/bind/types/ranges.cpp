#include "sql/bind/types/ranges.h"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <numeric>

namespace subsum::detail::sql {
namespace {

using Known = std::optional<Range>;

constexpr Range kNoNumber{HUGE_VAL, -HUGE_VAL};

bool is_empty(Range range) { return range.low > range.high; }

Range magnitude(Range range) {
  return {std::max({range.low, -range.high, 0.0}), std::max(-range.low, range.high)};
}

// With a base that may be negative, only whole exponents give numbers.
Known power_range(Range base, Range exponent) {
  if (base.low < 0) {
    const double fixed = exponent.low;
    if (fixed != exponent.high || fixed < 0) return std::nullopt;
    base = std::fmod(fixed, 2) == 0   ? magnitude(base)
           : std::fmod(fixed, 2) == 1 ? base
                                      : Range{0, base.high};
  }
  Range all = kNoNumber;
  for (const double end : {base.low, base.high})
    all = hull(all,
               hull(exactly(std::pow(end, exponent.low)), exactly(std::pow(end, exponent.high))));
  return all;
}

// A column's range, cut by the conditions that compare it with a constant.
Known column_range(const Expr& column, const Exprs& conditions) {
  Known range = column.type.range;
  for (const ExprPtr& test : conditions) {
    if (!range || test->arguments.empty()) continue;
    const std::span parts(test->arguments);
    const bool is_first = same(*parts.front(), column);
    if (!is_first && (parts.size() != 2 || !same(*parts.back(), column))) continue;
    const std::span others = is_first ? parts.subspan(1) : parts.first(1);
    if (!std::ranges::all_of(others,
                             [](const ExprPtr& one) { return number_in(one->value).has_value(); }))
      continue;
    Range given = kNoNumber;
    for (const ExprPtr& other : others) given = hull(given, exactly(*number_in(other->value)));
    const auto is = [&](std::string_view sign) { return test->is(Expr::kOperator, sign); };
    if (is("<") || is("<=") || is(">") || is(">=")) {
      const bool is_upper = test->name.starts_with('<') == is_first;
      given = is_upper ? Range{-HUGE_VAL, given.high} : Range{given.low, HUGE_VAL};
    } else if (!is("=") && test->op != Expr::kInList) {
      continue;
    }
    range = overlap(*range, given);
  }
  return range;
}

Range remainder_range(Range dividend, Range divisor) {
  const double most = magnitude(divisor).high;
  return overlap(hull(dividend, {}), {-most, most});
}

Known operator_range(const Expr& expr, Range left, Range right) {
  const Range negated{-right.high, -right.low};
  if (expr.name == "-") return expr.arguments.size() == 1 ? negated : left + negated;
  if (expr.name == "+") return left + right;
  if (expr.name == "*")
    return same(*expr.arguments[0], *expr.arguments[1]) ? magnitude(left) * magnitude(left)
                                                        : left * right;
  if (expr.name == "%") return remainder_range(left, right);
  if (!expr.name.starts_with('/') || (right.low <= 0 && right.high >= 0)) return std::nullopt;
  const Range quotient = left * Range{1 / right.high, 1 / right.low};
  return expr.type.kind == Type::kReal ? quotient
                                       : Range{std::floor(quotient.low), std::ceil(quotient.high)};
}

Known call_range(const Expr& expr, std::span<const Range> arguments) {
  const std::string_view name = expr.function();
  const Range first = arguments.front();
  const auto rising = [&](double (*function)(double)) {
    return Range{function(first.low), function(first.high)};
  };
  if (is_one_of(name, {"REAL", "number", "number_or_null", "nullif"})) return first;
  if (name == "remainder") return remainder_range(first, arguments[1]);
  if (is_one_of(name, {"INTEGER", "floor", "ceil", "trunc", "round_to_even"}) ||
      expr.name == "round")
    return Range{std::floor(first.low), std::ceil(first.high)};
  if (name == "abs") return magnitude(first);
  if (name == "sqrt") return Range{std::sqrt(std::max(0.0, first.low)), std::sqrt(first.high)};
  if (name == "exp") return rising(std::exp);
  if (name == "ln" && first.low > 0) return rising(std::log);
  if (name == "log2" && first.low > 0) return rising(std::log2);
  if (is_one_of(name, {"log10", "log"}) && arguments.size() == 1 && first.low > 0)
    return rising(std::log10);
  if (name == "power") return power_range(first, arguments[1]);
  if (name != "least" && name != "greatest") return std::nullopt;
  // Their first argument is an order of text. They skip NULLs, so only a constant is sure to count.
  const bool is_least = name == "least";
  Range all = kNoNumber;
  for (const Range one : arguments.subspan(1)) all = hull(all, one);
  for (std::size_t at = 1; at < arguments.size(); ++at) {
    if (!expr.arguments[at]->is_constant()) continue;
    all = overlap(
        all, is_least ? Range{-HUGE_VAL, arguments[at].high} : Range{arguments[at].low, HUGE_VAL});
  }
  return all;
}

Known range_within(const Expr& expr, const Exprs& conditions) {
  if (expr.is_constant()) {
    const auto number = number_in(expr.value);
    return number ? exactly(*number) : is_null(expr.value) ? Known(kNoNumber) : std::nullopt;
  }
  if (expr.op == Expr::kKey || expr.op == Expr::kColumn || expr.op == Expr::kSubquery)
    return column_range(expr, conditions);
  if (expr.op == Expr::kAggregate) {
    return is_one_of(expr.name, {"min", "max", "avg", "only", "any_value"})
               ? range_within(*expr.arguments[0], conditions)
               : std::nullopt;
  }
  if (expr.type.kind == Type::kBoolean) return Range{0, 1};
  const bool is_choice = expr.op == Expr::kCase || expr.is(Expr::kCall, "coalesce");
  std::vector<Range> arguments;
  for (std::size_t at = 0; at < expr.arguments.size(); ++at) {
    if (expr.op == Expr::kCase && !is_case_result(at, expr.arguments.size())) continue;
    Exprs holding = conditions;
    if (expr.op == Expr::kCase && at % 2 == 1)
      std::ranges::copy(conjuncts_of(expr.arguments[at - 1]), std::back_inserter(holding));
    const Known own = range_within(*expr.arguments[at], holding);
    if (!own || (is_empty(*own) && !is_choice)) return std::nullopt;
    arguments.push_back(*own);
  }
  if (is_choice) {
    std::erase_if(arguments, is_empty);
    return std::accumulate(arguments.begin(), arguments.end(), kNoNumber, hull);
  }
  if (arguments.empty()) return std::nullopt;
  const Known range =
      expr.op == Expr::kOperator ? operator_range(expr, arguments.front(), arguments.back())
      : expr.op == Expr::kCall || expr.op == Expr::kCast ? call_range(expr, arguments)
                                                         : std::nullopt;
  return range && std::isfinite(range->high - range->low) ? range : std::nullopt;
}

}  // namespace

std::optional<Range> range_of(const Expr& expr, const ExprPtr& where) {
  return range_within(expr, conjuncts_of(where));
}

Type column_type_for(const Expr& expr, const ExprPtr& where) {
  Type type = expr.type;
  type.range = range_of(expr, where);
  return type;
}

}  // namespace subsum::detail::sql
