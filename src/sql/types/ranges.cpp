#include "sql/types/ranges.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "sql/types/conversions.h"

namespace subsum::detail::sql {
namespace {

using Known = std::optional<Range>;

constexpr Range kNoNumber{HUGE_VAL, -HUGE_VAL};

bool is_empty(Range range) { return range.low > range.high; }

// A column's range, cut by the conditions that compare it with a constant.
Known column_range(const Expr& column, const Exprs& conditions) {
  Known range = column.type.range;
  for (const ExprPtr& test : conditions) {
    if (!range || test->arguments.empty()) continue;
    const std::span parts(test->arguments);
    const bool is_first = same(*parts.front(), column);
    if (!is_first && !(parts.size() == 2 && same(*parts.back(), column))) continue;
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

Known operator_range(const Expr& expr, Range left, Range right) {
  const Range negated{-right.high, -right.low};
  if (expr.name == "-") return expr.arguments.size() == 1 ? negated : left + negated;
  if (expr.name == "+") return left + right;
  if (expr.name == "*") return left * right;
  if (expr.name == "%") {
    const double most = std::max(std::abs(right.low), std::abs(right.high));
    return overlap(hull(left, {}), {-most, most});
  }
  if (expr.name != "/" || (right.low <= 0 && right.high >= 0)) return std::nullopt;
  const Range quotient = left * Range{1 / right.high, 1 / right.low};
  return expr.type.kind == Type::kReal ? quotient
                                       : Range{std::floor(quotient.low), std::ceil(quotient.high)};
}

Known call_range(const Expr& expr, std::span<const Range> arguments) {
  const std::string_view name =
      std::string_view(expr.name).substr(expr.name.starts_with(kOwnPrefix) ? kOwnPrefix.size() : 0);
  const auto is_among = [&](std::initializer_list<std::string_view> names) {
    return std::ranges::count(names, name) > 0;
  };
  const Range first = arguments.front();
  const auto rising = [&](double (*function)(double)) {
    return Range{function(first.low), function(first.high)};
  };
  if (is_among({"REAL", "number", "number_or_null", "leading_number", kNumberAmongWords, "nullif"}))
    return first;
  if (is_among({"INTEGER", "floor", "ceil", "trunc", "round_to_even"}) || expr.name == "round")
    return Range{std::floor(first.low), std::ceil(first.high)};
  if (name == "abs")
    return Range{std::max({first.low, -first.high, 0.0}), std::max(-first.low, first.high)};
  if (name == "sqrt" && first.low >= 0) return rising(std::sqrt);
  if (name == "exp") return rising(std::exp);
  if (name == "ln" && first.low > 0) return rising(std::log);
  if (name == "log2" && first.low > 0) return rising(std::log2);
  if (is_among({"log10", "log"}) && arguments.size() == 1 && first.low > 0)
    return rising(std::log10);
  if (name == "power" && first.low >= 0) {
    Range all = kNoNumber;
    for (const double base : {first.low, first.high}) {
      for (const double exponent : {arguments[1].low, arguments[1].high})
        all = hull(all, exactly(std::pow(base, exponent)));
    }
    return all;
  }
  if (!is_among({"min", "max", "least", "greatest"})) return std::nullopt;
  // The first argument of least and greatest is an order of text, and they skip NULLs.
  const bool skips_nulls = name.size() > 3;
  const bool is_least = name == "min" || name == "least";
  Range all = kNoNumber;
  for (const Range one : arguments.subspan(skips_nulls ? 1 : 0)) all = hull(all, one);
  for (std::size_t at = skips_nulls ? 1 : 0; at < arguments.size(); ++at) {
    if (skips_nulls && !expr.arguments[at]->is_constant()) continue;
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
  if (expr.op == Expr::kKey || expr.op == Expr::kColumn) return column_range(expr, conditions);
  const bool reads_number = expr.name.ends_with(kNumberAmongWords);
  if (!reads_number &&
      (expr.type.kind == Type::kBoolean ||
       (expr.arguments.size() == 1 && expr.arguments[0]->type.kind == Type::kBoolean)))
    return Range{0, 1};
  const bool is_choice = expr.op == Expr::kCase || expr.is(Expr::kCall, "coalesce");
  std::vector<Range> arguments;
  for (std::size_t at = 0; at < expr.arguments.size(); ++at) {
    if (expr.op == Expr::kCase && at % 2 == 0 && at + 1 < expr.arguments.size()) continue;
    const Known own = range_within(*expr.arguments[at], conditions);
    if (!own || (is_empty(*own) && !is_choice)) return std::nullopt;
    arguments.push_back(*own);
  }
  if (is_choice) return std::accumulate(arguments.begin(), arguments.end(), kNoNumber, hull);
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

}  // namespace subsum::detail::sql
