#pragma once

#include <exception>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "subsum/query.h"

struct sqlite3;
struct sqlite3_stmt;

namespace subsum::detail {

/// SQLite's own complaint about a statement, to be explained to the user.
class SqlError : public UsageError {
 public:
  using UsageError::UsageError;
};

/// A private SQLite database in memory, in which double quotes never make a string.
class Database {
 public:
  using Row = std::span<const Cell>;
  using Function = std::function<Cell(Row arguments)>;
  using Collation = std::function<int(std::string_view, std::string_view)>;

  /// An aggregate whose groups are numbered by `start`, and whose result is that number; or NULL
  /// for a group without rows.
  struct Aggregate {
    std::function<std::int64_t(Row arguments)> start;
    std::function<void(std::int64_t group, Row arguments)> step;
  };

  Database();
  Database(const Database&) = delete;
  Database& operator=(const Database&) = delete;
  ~Database();

  /// What a callback throws comes out of the `run` that called it. Collations must not throw.
  void define(const std::string& name, Function function);
  void define(const std::string& name, Aggregate aggregate);
  void define_collation(const std::string& name, Collation collation);

  /// Runs `sql` once for each of `rows` rows, whose parameters `fill` sets.
  void insert(const std::string& sql, std::size_t rows,
              const std::function<void(std::size_t, std::span<Cell>)>& fill);

  /// From now on, allows nothing but reading tables.
  void make_read_only();

  /// Runs one statement, and returns the names of its columns. Throws SqlError.
  std::vector<std::string> run(const std::string& sql, const std::function<void(Row)>& on_row = {});

  /// Why a statement would not compile, or nothing if it would.
  std::optional<std::string> problem_with(const std::string& sql);

 private:
  struct Callback;
  using Statement = std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)>;

  Statement prepare(const std::string& sql);
  bool step(const Statement& statement);
  [[noreturn]] void fail();

  std::vector<std::unique_ptr<Callback>> callbacks_;
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> handle_;
  std::exception_ptr thrown_;
};

/// The value of a numeric cell.
std::optional<double> number_in(const Cell& cell);

}  // namespace subsum::detail
