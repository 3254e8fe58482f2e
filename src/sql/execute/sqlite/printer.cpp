#include "sql/execute/sqlite/printer.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cassert>

#include "sql/bind/types/calls.h"
#include "sql/execute/sqlite/guarding.h"

namespace subsum::detail::sql {
namespace {

// SQLite's parser has a stack of 100 entries, and its trees are at most 1,000 high. About half of
// each is left for the statements and subqueries around an expression.
constexpr int kMostStack = 40;
constexpr int kMostTreeHeight = 400;
constexpr int kEntriesPerCall = 5;

// How tightly SQLite binds the expression. Anything but an operator binds tightest.
constexpr int kEqualityStrength = 4;
constexpr int kTightest = 11;

int strength_of(const Expr& expr) {
  if (expr.op == Expr::kInList || expr.op == Expr::kInQuery) return kEqualityStrength;
  if (expr.op == Expr::kCollate || expr.op == Expr::kCast) return kTightest - 1;
  if (expr.op != Expr::kOperator) return kTightest;
  if (expr.arguments.size() == 1 && expr.name != "NOT") return kTightest - 1;
  constexpr std::array<std::string_view, 9> kLevels{" OR ",      " AND ",       " NOT ",
                                                    " = <> IS ", " < <= > >= ", " & | << >> ",
                                                    " + - ",     " * / // % ",  " || -> ->> "};
  const auto* const level =
      std::ranges::find_if(kLevels, [sign = " " + expr.name + " "](std::string_view signs) {
        return signs.find(sign) != std::string_view::npos;
      });
  return 1 + static_cast<int>(level - kLevels.begin());
}

// These need the statement that they are in, so a routine gets them as arguments.
bool needs_its_statement(const Expr& expr) {
  return expr.op == Expr::kSql || expr.op == Expr::kAggregate || expr.op == Expr::kWindow ||
         expr.op == Expr::kInQuery;
}

bool joins_conditions(const Expr& expr) {
  return expr.is(Expr::kOperator, "NOT")
             ? joins_conditions(*expr.arguments[0])
             : expr.op == Expr::kOperator && is_one_of(expr.name, {"AND", "OR"});
}

// The condition with an outcome in place of each routine that fails. It is at its truest if
// `assumed` is true, and else at its falsest.
ExprPtr assuming(const ExprPtr& test, bool assumed) {
  if (test->is_own_call("routine")) {
    Exprs arguments = test->arguments;
    arguments.insert(arguments.begin(), truth_constant(assumed));
    return sqlite_call(kOwnPrefix + "attempt", test->type, std::move(arguments));
  }
  if (!joins_conditions(*test)) return test;
  return with_arguments(test, each(test->arguments, [&](const ExprPtr& part) {
                          return assuming(part, assumed != (test->name == "NOT"));
                        }));
}

}  // namespace

ExprPtr finished_sql(std::string sql, Type type) {
  return make({Expr::kSql, type, std::move(sql)});
}

ExprPtr with_parameters(const ExprPtr& expr, bool (*is_leaf)(const Expr&), Exprs& leaves) {
  if (is_leaf(*expr))
    return finished_sql(fmt::format("?{}", find_or_add(leaves, expr) + 1), expr->type);
  return with_arguments(expr, each(expr->arguments, [&](const ExprPtr& part) {
                          return with_parameters(part, is_leaf, leaves);
                        }));
}

Printer::Printer(Database& database) : database_(database) {
  for (const Function& function : all_functions()) {
    database.define(function.name, [&function](Arguments arguments) {
      try {
        return function(arguments);
      } catch (const UsageError& error) {
        throw ValueFailure(error.what());
      }
    });
  }
  database.define_collation("values", [](std::string_view left, std::string_view right) {
    return left == right ? 0 : sort_key(left).compare(sort_key(right));
  });
  database.define_collation("identities", [](std::string_view left, std::string_view right) {
    return compare_cells(identity(std::string(left)), identity(std::string(right)),
                         TextOrder::kBytes);
  });
  database.define("constant", [this](Arguments number) {
    return constants_[static_cast<std::size_t>(integer_in(number[0]))];
  });
  const auto routine = [this](Arguments arguments) {
    Cell result;
    database_.run(routines_[static_cast<std::size_t>(integer_in(arguments[0]))],
                  arguments.subspan(1), [&](Arguments row) { result = row[0]; });
    return result;
  };
  database.define("routine", routine);
  database.define("attempt", [routine](Arguments arguments) {
    try {
      return routine(arguments.subspan(1));
    } catch (const ValueFailure&) {
      return arguments[0];
    }
  });
}

std::string Printer::print(const ExprPtr& expr) {
  return print(Guarding::is_on() ? guarded(expr, false) : expr, {});
}

std::string Printer::print_condition(const ExprPtr& test) {
  return print(Guarding::is_on() ? guarded(test, true) : test, {});
}

// Where only passing matters, as in WHERE, NULL is as good as false.
ExprPtr Printer::guarded(const ExprPtr& expr, bool only_passing_matters) {
  if (!joins_conditions(*expr)) {
    Exprs parts = expr->arguments;
    const bool makes_null_false = expr->is(Expr::kCall, "coalesce") && parts.size() == 2 &&
                                  parts[1]->is_constant() && number_in(parts[1]->value) == 0.0;
    for (std::size_t at = 0; at < parts.size(); ++at) {
      const bool is_filter =
          makes_null_false || (expr->shape.has_filter && at == expr->shape.operands);
      parts[at] = guarded(
          parts[at], is_filter || (expr->op == Expr::kCase && !is_case_result(at, parts.size())));
    }
    return with_arguments(expr, std::move(parts));
  }
  const ExprPtr test = with_routines(expr);
  const ExprPtr falsest = assuming(test, false);
  const ExprPtr truest = assuming(test, true);
  const Exprs choices =
      only_passing_matters
          ? Exprs{falsest, truth_constant(true), truest, test, truth_constant(false)}
          : Exprs{operation("IS", {Type::kBoolean}, {falsest, truest}), falsest, test};
  return make({.op = Expr::kCase, .type = expr->type, .arguments = choices});
}

// Each of the conditions that are joined becomes a routine.
ExprPtr Printer::with_routines(const ExprPtr& test) {
  if (!joins_conditions(*test)) return as_routine(guarded(test, false)).value_or(test);
  return with_arguments(
      test, each(test->arguments, [&](const ExprPtr& part) { return with_routines(part); }));
}

std::string Printer::print_terms(std::span<const ExprPtr> terms,
                                 std::span<const Direction> directions) {
  std::string sql;
  for (std::size_t at = 0; at < terms.size(); ++at) {
    // A key is made once for each row, where a collation would read values for each comparison.
    const bool needs_key = as_sorted(terms[at]) != terms[at];
    const ExprPtr term = needs_key ? own_call("sort_key", {Type::kText}, {terms[at]}) : terms[at];
    // An integer would be taken for a position.
    sql += (at == 0 ? "" : ", ") + (term->is_constant() ? "NULL" : print(term));
    if (directions.empty()) continue;
    if (directions[at].is_descending) sql += " DESC";
    if (directions[at].nulls_first)
      sql += *directions[at].nulls_first ? " NULLS FIRST" : " NULLS LAST";
  }
  return sql;
}

std::string Printer::print(const ExprPtr& expr, Depth depth) {
  const bool is_too_deep = depth.stack > kMostStack || depth.height > kMostTreeHeight;
  if (is_too_deep && expr->height > 2 && expr->op != Expr::kCollate &&
      !needs_its_statement(*expr)) {
    if (const auto call = as_routine(expr)) return print(*call, {});
  }
  const Exprs& arguments = expr->arguments;
  const Depth inside = depth.plus(kEntriesPerCall);
  switch (expr->op) {
    case Expr::kConstant:
      return print_constant(expr->value);
    case Expr::kOperator:
      return print_operator(*expr, depth);
    case Expr::kCall:
      return fmt::format("{}({})", expr->name, print_list(arguments, inside));
    case Expr::kCast:  // The plus sign takes away the affinity that CAST gives.
      return fmt::format("+CAST({} AS {})", print(arguments[0], inside), expr->name);
    case Expr::kCollate:
      return print_operand(arguments[0], kTightest, depth) + " COLLATE " + kOwnPrefix + expr->name;
    case Expr::kCase:
      return print_case(*expr, inside);
    case Expr::kInList:
      return fmt::format("{} IN ({})", print_operand(arguments[0], kEqualityStrength, depth),
                         print_list(std::span(arguments).subspan(1), inside));
    case Expr::kInQuery:
      return fmt::format("({}) IN ({})", print_list(arguments, inside), expr->name);
    case Expr::kAggregate:
    case Expr::kWindow:
      return print_aggregate(*expr, inside);
    default:
      assert(expr->op == Expr::kSql);
      return expr->name;
  }
}

std::string Printer::print_list(std::span<const ExprPtr> list, Depth depth) {
  return fmt::format(
      "{}", fmt::join(each(list, [&](const ExprPtr& item) { return print(item, depth); }), ", "));
}

// In brackets unless it binds at least as tightly as `strength`.
std::string Printer::print_operand(const ExprPtr& operand, int strength, Depth depth) {
  return strength_of(*operand) >= strength ? print(operand, depth.plus(0))
                                           : "(" + print(operand, depth.plus(1)) + ")";
}

std::string Printer::print_operator(const Expr& expr, Depth depth) {
  const int strength = strength_of(expr);
  if (expr.arguments.size() == 1)
    return expr.name + " " +
           print_operand(expr.arguments[0], strength, {depth.stack + 1, depth.height});
  // A real number may be held as an integer, which SQLite would divide as one.
  const bool is_real_division = expr.name == "/" && expr.type.kind == Type::kReal;
  std::string sql = print_operand(expr.arguments[0], strength,
                                  {depth.stack, depth.height + (is_real_division ? 1 : 0)});
  sql += is_real_division ? " * 1.0 / " : expr.name == "//" ? " / " : " " + expr.name + " ";
  return sql + print_operand(expr.arguments[1], strength + 1, {depth.stack + 2, depth.height});
}

std::string Printer::print_case(const Expr& expr, Depth depth) {
  std::string sql = "CASE";
  for (std::size_t at = 0; at < expr.arguments.size(); ++at) {
    sql += at + 1 == expr.arguments.size() ? " ELSE " : at % 2 == 0 ? " WHEN " : " THEN ";
    sql += print(expr.arguments[at], depth);
  }
  return sql + " END";
}

std::string Printer::print_aggregate(const Expr& expr, Depth depth) {
  const CallShape& shape = expr.shape;
  const std::span all(expr.arguments);
  std::string sql = fmt::format("{}({}{})", expr.name, shape.is_distinct ? "DISTINCT " : "",
                                print_list(all.first(shape.operands), depth));
  if (shape.has_filter) sql += fmt::format(" FILTER (WHERE {})", print(all[shape.operands], depth));
  if (expr.op == Expr::kAggregate) return sql;
  const std::span terms = all.last(shape.partition_terms + shape.directions.size());
  sql += " OVER (";
  if (shape.partition_terms > 0)
    sql += "PARTITION BY " + print_terms(terms.first(shape.partition_terms), {});
  if (!shape.directions.empty())
    sql += " ORDER BY " + print_terms(terms.last(shape.directions.size()), shape.directions);
  return sql + " " + shape.frame + ")";
}

std::string Printer::print_constant(const Cell& value) {
  if (is_null(value)) return "NULL";
  if (const auto* integer = std::get_if<std::int64_t>(&value))
    return fmt::format(fmt::runtime(*integer < 0 ? "({})" : "{}"), *integer);
  const auto [found, is_new] = constant_numbers_.try_emplace(value, constants_.size());
  if (is_new) constants_.push_back(value);
  return fmt::format("{}constant({})", kOwnPrefix, found->second);
}

// A call of the expression as a statement of its own. Empty if that needs too many arguments.
std::optional<ExprPtr> Printer::as_routine(const ExprPtr& expr) {
  Exprs leaves;
  const ExprPtr body = with_parameters(expr, needs_its_statement, leaves);
  if (leaves.size() >= kMostArguments) return std::nullopt;
  routines_.push_back(database_.prepare("SELECT " + print(body, {})));
  leaves.insert(leaves.begin(), integer_constant(std::ssize(routines_) - 1));
  return sqlite_call(kOwnPrefix + "routine", expr->type, std::move(leaves));
}

}  // namespace subsum::detail::sql
