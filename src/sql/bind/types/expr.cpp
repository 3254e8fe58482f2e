#include "sql/bind/types/expr.h"

#include <algorithm>
#include <tuple>

#include "sql/functions/calendar.h"
#include "sql/functions/functions.h"
#include "sql/limits.h"

namespace subsum::detail::sql {
namespace {

unsigned own_parts(const Expr& expr) {
  switch (expr.op) {
    // clang-format off
    case Expr::kColumn: return Expr::kHasColumn;
    case Expr::kKey: return Expr::kHasColumn | Expr::kHasKey;
    case Expr::kMetric: return Expr::kHasColumn | Expr::kHasMetric;
    case Expr::kMetricIsNull: return Expr::kHasColumn | Expr::kHasMetricIsNull;
    case Expr::kOuter: return Expr::kHasOuter;
    case Expr::kSubquery: case Expr::kExists: case Expr::kInQuery: return Expr::kHasSubquery;
    case Expr::kAggregate: case Expr::kGrouping: return Expr::kHasAggregate;
    case Expr::kWindow: return Expr::kHasWindow;
    case Expr::kCut: return Expr::kHasCut;
    default: return 0;
      // clang-format on
  }
}

}  // namespace

ExprPtr make(Expr expr) {
  expr.parts = own_parts(expr);
  expr.size = expr.height = 1;
  expr.hash = std::hash<std::string>()(expr.name) + std::hash<Cell>()(expr.value) + expr.op +
              1000 * expr.index + 1'000'000 * expr.source;
  for (const ExprPtr& argument : expr.arguments) {
    expr.parts |= argument->parts;
    expr.size += argument->size;
    expr.height = std::max(expr.height, argument->height + 1);
    expr.hash = 31 * expr.hash + argument->hash;
  }
  if (expr.op == Expr::kBound) expr.parts &= ~unsigned{Expr::kHasEstimate};
  if (expr.is_estimate) expr.parts |= Expr::kHasEstimate;
  // Conversions add levels to what was written.
  if (expr.size > kMostNodes || expr.height > kMostHeight + 8 * kMostNesting) throw_too_large();
  return std::make_shared<const Expr>(std::move(expr));
}

ExprPtr constant(Cell value, Type type) {
  if (const auto* text = std::get_if<std::string>(&value); text != nullptr && type.is_time()) {
    if (const auto time = read_instant(*text)) type.grain = unit_starting_at(*time);
  }
  return make({.type = type, .value = std::move(value)});
}

ExprPtr integer_constant(std::int64_t value) { return constant(value, {Type::kInteger}); }

ExprPtr position_constant(std::size_t position) {
  return integer_constant(static_cast<std::int64_t>(position));
}

ExprPtr text_constant(std::string value) { return constant(std::move(value), {Type::kText}); }

ExprPtr truth_constant(bool value) { return constant(truth_cell(value), {Type::kBoolean}); }

ExprPtr operation(std::string name, Type type, Exprs arguments) {
  return make({Expr::kOperator, type, std::move(name), std::move(arguments)});
}

ExprPtr sqlite_call(std::string name, Type type, Exprs arguments) {
  return make({Expr::kCall, type, std::move(name), std::move(arguments)});
}

ExprPtr own_call(std::string_view name, Type type, Exprs arguments) {
  try {
    if (std::ranges::all_of(arguments, &Expr::is_constant)) {
      const auto values = each(arguments, [](const ExprPtr& argument) { return argument->value; });
      return constant(function_named(name)(values), type);
    }
  } catch (const UsageError&) {
    // It fails again if it is run, but a guard may skip it, as in :day = 'all' OR day >= :day.
  }
  return sqlite_call(kOwnPrefix + std::string(name), type, std::move(arguments));
}

// The tree is balanced, so that a long list is not a tall one.
ExprPtr joined_by(const std::string& word, std::span<const ExprPtr> conditions) {
  if (conditions.size() <= 1) return conditions.empty() ? nullptr : conditions.front();
  const std::size_t half = (conditions.size() + 1) / 2;
  return operation(
      word, {Type::kBoolean},
      {joined_by(word, conditions.first(half)), joined_by(word, conditions.subspan(half))});
}

Exprs conjuncts_of(const ExprPtr& condition) {
  Exprs found;
  for (Exprs open{condition}; !open.empty();) {
    const ExprPtr next = std::move(open.back());
    open.pop_back();
    if (next && next->is(Expr::kOperator, "AND")) {
      open.insert(open.end(), next->arguments.rbegin(), next->arguments.rend());
    } else if (next) {
      found.push_back(next);
    }
  }
  return found;
}

ExprPtr with_type(const ExprPtr& expr, Type type) {
  Expr copy = *expr;
  copy.type = type;
  return make(std::move(copy));
}

ExprPtr with_arguments(const ExprPtr& expr, Exprs arguments) {
  if (arguments == expr->arguments) return expr;
  Expr copy = *expr;
  copy.arguments = std::move(arguments);
  return make(std::move(copy));
}

bool same(const Expr& left, const Expr& right) {
  const auto fields = [](const Expr& expr) {
    return std::tie(expr.hash, expr.op, expr.name, expr.value, expr.source, expr.index,
                    expr.relation, expr.shape);
  };
  // A column that was only cast to another type is still that column.
  const bool is_typed_alike = left.type.kind == right.type.kind || left.arguments.empty();
  return &left == &right ||
         (fields(left) == fields(right) && is_typed_alike &&
          std::ranges::equal(left.arguments, right.arguments,
                             [](const ExprPtr& a, const ExprPtr& b) { return same(*a, *b); }));
}

std::size_t find_or_add(Exprs& list, const ExprPtr& expr) {
  const auto found =
      std::ranges::find_if(list, [&](const ExprPtr& other) { return same(*other, *expr); });
  const auto position = static_cast<std::size_t>(found - list.begin());
  if (found == list.end()) list.push_back(expr);
  return position;
}

bool reads_a_table(const ExprPtr& expr) {
  return any_part(expr, [](const Expr& part) { return part.op == Expr::kColumn; });
}

}  // namespace subsum::detail::sql
