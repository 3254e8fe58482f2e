#pragma once

#include <exception>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "sql/budget.h"
#include "sql/functions/functions.h"

struct sqlite3;
struct sqlite3_stmt;

namespace subsum::detail::sql {

/// The state of one group, or of one window, of an aggregate of ours.
class Aggregator {
 public:
  virtual ~Aggregator() = default;
  virtual void add(Arguments row) = 0;

  /// Takes out the oldest row, as a window moves on.
  virtual void remove(Arguments row) = 0;

  virtual Cell value() = 0;
};

/// A private SQLite database in memory. It only runs SQL that we have written: no text of a user's
/// reaches it, except as a value.
class Database {
 public:
  using OnRow = std::function<void(Arguments)>;

  /// Compiled SQL. It must not outlive the database.
  using Statement = std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)>;

  /// It borrows the budget, and checks it while statements run.
  explicit Database(Budget& budget);
  Database(const Database&) = delete;
  Database& operator=(const Database&) = delete;
  ~Database();

  /// These put our prefix before the name. What a function throws comes out of the `run` that
  /// called it, and a function may run other statements. A collation must not throw.
  void define(std::string_view name, std::function<Cell(Arguments)> function);
  void define_aggregate(std::string_view name, std::function<std::unique_ptr<Aggregator>()> start);
  void define_collation(std::string_view name,
                        std::function<int(std::string_view, std::string_view)> compare);

  /// These throw UsageError if SQLite refuses.
  Statement prepare(const std::string& sql);
  void run(const Statement& statement, Arguments parameters, const OnRow& on_row = {});
  void run(const std::string& sql, const OnRow& on_row = {}) { run(prepare(sql), {}, on_row); }

 private:
  struct Callback;
  enum class Checks : std::uint8_t { kNone, kOnSlowFunctions };

  Database(Budget& budget, Checks checks);

  void limit_slow_functions();
  [[noreturn]] void fail();

  Budget& budget_;
  std::unique_ptr<Database> plain_;  // Before the callbacks, which hold its statements.
  std::vector<std::unique_ptr<Callback>> callbacks_;
  std::exception_ptr thrown_;
  std::unique_ptr<sqlite3, int (*)(sqlite3*)> handle_;
};

}  // namespace subsum::detail::sql
