#pragma once

#include <map>
#include <string>
#include <vector>

#include "sql/bind/types/expr.h"
#include "sql/execute/sqlite/database.h"

namespace subsum::detail::sql {

/// Writes expressions as SQLite's SQL. Their columns and subqueries must be kSql already.
///
/// Constants other than integers are not written but looked up, so they keep every bit and can
/// never be read as SQL. A part that nests too deeply for SQLite's parser becomes a statement of
/// its own, which is called like a function.
class Printer {
 public:
  /// Defines our scalar functions and collations in the database, which it borrows.
  explicit Printer(Database& database);
  Printer(const Printer&) = delete;
  Printer& operator=(const Printer&) = delete;

  std::string print(const ExprPtr& expr);

  /// For WHERE and ON.
  std::string print_condition(const ExprPtr& test);

  /// The terms of an ORDER BY, or of a GROUP BY if there are no directions.
  std::string print_terms(std::span<const ExprPtr> terms, std::span<const Direction> directions);

 private:
  // How much of SQLite's two limits the expressions around one have used.
  struct Depth {
    int stack = 0;
    int height = 0;

    [[nodiscard]] Depth plus(int entries) const { return {stack + entries, height + 1}; }
  };

  std::string print(const ExprPtr& expr, Depth depth);
  std::string print_list(std::span<const ExprPtr> list, Depth depth);
  std::string print_operand(const ExprPtr& operand, int strength, Depth depth);
  std::string print_operator(const Expr& expr, Depth depth);
  std::string print_case(const Expr& expr, Depth depth);
  std::string print_aggregate(const Expr& expr, Depth depth);
  std::string print_constant(const Cell& value);
  std::optional<ExprPtr> as_routine(const ExprPtr& expr);
  ExprPtr guarded(const ExprPtr& expr, bool only_passing_matters);
  ExprPtr with_routines(const ExprPtr& test);

  Database& database_;
  std::vector<Cell> constants_;
  std::map<Cell, std::size_t> constant_numbers_;
  std::vector<Database::Statement> routines_;
};

/// Finished SQL for one value, as a leaf of an expression.
ExprPtr finished_sql(std::string sql, Type type = {});

/// The expression with a parameter for each leaf. ?1 stands for the first of `leaves`, to which new
/// ones are added.
ExprPtr with_parameters(const ExprPtr& expr, bool (*is_leaf)(const Expr&), Exprs& leaves);

}  // namespace subsum::detail::sql
