#include "sql/execute/sqlite/database.h"

#include <fmt/format.h>
#include <sqlite3.h>
#include <boost/container/small_vector.hpp>

#include <map>
#include <utility>

#include "sql/bind/types/expr.h"
#include "sql/execute/sqlite/guarding.h"
#include "sql/execute/sqlite/slow_functions.h"
#include "sql/limits.h"

namespace subsum::detail::sql {
namespace {

std::optional<std::string_view> text_of(sqlite3_value* value) {
  const auto* text = reinterpret_cast<const char*>(sqlite3_value_text(value));
  if (text == nullptr) return std::nullopt;
  return std::string_view(text, static_cast<std::size_t>(sqlite3_value_bytes(value)));
}

Cell to_cell(sqlite3_value* value) {
  switch (sqlite3_value_type(value)) {
    case SQLITE_NULL:
      return {};
    case SQLITE_INTEGER:
      return std::int64_t{sqlite3_value_int64(value)};
    case SQLITE_FLOAT:
      return sqlite3_value_double(value);
    default:
      return std::string(text_of(value).value_or(""));
  }
}

void set_result(sqlite3_context* context, const Cell& cell) {
  if (const auto* integer = std::get_if<std::int64_t>(&cell))
    sqlite3_result_int64(context, *integer);
  if (const auto* real = std::get_if<double>(&cell)) sqlite3_result_double(context, *real);
  if (const auto* text = std::get_if<std::string>(&cell)) {
    sqlite3_result_text64(context, text->data(), text->size(), SQLITE_TRANSIENT,
                          SQLITE_UTF8);  // NOLINT(performance-no-int-to-ptr)
  }
}

int bind(sqlite3_stmt* statement, int position, const Cell& cell) {
  if (const auto* integer = std::get_if<std::int64_t>(&cell))
    return sqlite3_bind_int64(statement, position, *integer);
  if (const auto* real = std::get_if<double>(&cell))
    return sqlite3_bind_double(statement, position, *real);
  if (const auto* text = std::get_if<std::string>(&cell)) {
    return sqlite3_bind_text64(statement, position, text->data(), text->size(), SQLITE_STATIC,
                               SQLITE_UTF8);
  }
  return sqlite3_bind_null(statement, position);
}

}  // namespace

struct Database::Callback {
  Database* database;
  std::function<Cell(Arguments)> function = {};
  std::function<std::unique_ptr<Aggregator>()> start = {};
  std::function<int(std::string_view, std::string_view)> collation = {};
  const SlowFunction* slow = nullptr;
  std::map<int, Statement> plain_calls = {};  // By the number of arguments.

  // Exceptions must not pass through SQLite, so they are held until it returns.
  template <typename Body>
  static void guard(sqlite3_context* context, int count, sqlite3_value** values, Body body) {
    auto& self = *static_cast<Callback*>(sqlite3_user_data(context));
    try {
      boost::container::small_vector<Cell, 4> arguments;
      for (sqlite3_value* value : std::span(values, static_cast<std::size_t>(count)))
        arguments.push_back(to_cell(value));
      body(self, Arguments(arguments.data(), arguments.size()));
      // SQLite checks by its number of steps, and one call on a long text may be slow.
      const auto* text = count > 0 ? std::get_if<std::string>(&arguments.front()) : nullptr;
      if (text != nullptr && text->size() > 10'000) self.database->budget_.check();
    } catch (...) {
      if (!self.database->thrown_) self.database->thrown_ = std::current_exception();
      sqlite3_result_error_code(context, SQLITE_ABORT);
    }
  }

  static void call(sqlite3_context* context, int count, sqlite3_value** values) {
    guard(context, count, values, [&](Callback& self, Arguments arguments) {
      set_result(context, self.function(arguments));
    });
  }

  static void call_limited(sqlite3_context* context, int count, sqlite3_value** values) {
    guard(context, 0, nullptr, [&](Callback& self, Arguments /*none*/) {
      Database& owner = *self.database;
      const std::span arguments(values, static_cast<std::size_t>(count));
      if (self.slow->check(arguments)) owner.budget_.check();
      if (self.slow->direct != nullptr) {
        boost::container::small_vector<std::string_view, 3> texts;
        for (sqlite3_value* value : arguments) {
          const auto text = text_of(value);
          if (!text) return;
          texts.push_back(*text);
        }
        return set_result(context, self.slow->direct({texts.data(), texts.size()}));
      }
      if (!owner.plain_) owner.plain_.reset(new Database(owner.budget_, Checks::kNone));
      auto known = self.plain_calls.find(count);
      if (known == self.plain_calls.end()) {
        const std::string sql = fmt::format("SELECT {}({})", self.slow->name,
                                            fmt::join(std::vector(arguments.size(), '?'), ","));
        known = self.plain_calls.emplace(count, owner.plain_->prepare(sql)).first;
      }
      const Statement reset_at_exit(known->second.get(), sqlite3_reset);
      for (int at = 0; at < count; ++at)
        sqlite3_bind_value(known->second.get(), at + 1, values[at]);
      if (sqlite3_step(known->second.get()) != SQLITE_ROW) owner.plain_->fail();
      sqlite3_result_value(context, sqlite3_column_value(known->second.get(), 0));
    });
  }

  // SQLite holds a pointer to it, which starts as zeros, until `finish`.
  Aggregator*& aggregator(sqlite3_context* context) const {
    auto** held = static_cast<Aggregator**>(sqlite3_aggregate_context(context, sizeof(void*)));
    if (held == nullptr) throw std::bad_alloc();
    if (*held == nullptr) *held = start().release();
    return *held;
  }

  static void add(sqlite3_context* context, int count, sqlite3_value** values) {
    guard(context, count, values,
          [&](Callback& self, Arguments row) { self.aggregator(context)->add(row); });
  }

  static void remove(sqlite3_context* context, int count, sqlite3_value** values) {
    guard(context, count, values,
          [&](Callback& self, Arguments row) { self.aggregator(context)->remove(row); });
  }

  static void value(sqlite3_context* context) {
    guard(context, 0, nullptr, [&](Callback& self, Arguments /*none*/) {
      set_result(context, self.aggregator(context)->value());
    });
  }

  static void finish(sqlite3_context* context) {
    guard(context, 0, nullptr, [&](Callback& self, Arguments /*none*/) {
      const std::unique_ptr<Aggregator> finished(std::exchange(self.aggregator(context), nullptr));
      set_result(context, finished->value());
    });
  }

  static int compare(void* self, int left_size, const void* left, int right_size,
                     const void* right) {
    return static_cast<Callback*>(self)->collation(
        {static_cast<const char*>(left), static_cast<std::size_t>(left_size)},
        {static_cast<const char*>(right), static_cast<std::size_t>(right_size)});
  }

  static int progress(void* pointer) {
    auto& database = *static_cast<Database*>(pointer);
    try {
      database.budget_.check();
      return 0;
    } catch (...) {
      database.thrown_ = std::current_exception();
      return 1;
    }
  }
};

Database::Database(Budget& budget, Checks checks)
    : budget_(budget), handle_(nullptr, sqlite3_close) {
  constexpr int kStepsBetweenChecks = 500;
  sqlite3* handle = nullptr;
  const int status =
      sqlite3_open_v2(":memory:", &handle, SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX, nullptr);
  handle_.reset(handle);
  if (status != SQLITE_OK)
    throw Error(std::string("cannot start SQLite: ") + sqlite3_errstr(status));
  sqlite3_limit(handle, SQLITE_LIMIT_LENGTH, static_cast<int>(kMostTextBytes));
  run("PRAGMA temp_store = MEMORY");
  run("PRAGMA journal_mode = OFF");
  run("BEGIN");
  sqlite3_progress_handler(handle, kStepsBetweenChecks, Callback::progress, this);
  if (checks == Checks::kOnSlowFunctions) limit_slow_functions();
}

// Each is replaced by one that checks its arguments, and then calls it directly or in a second
// database.
void Database::limit_slow_functions() {
  for (const SlowFunction& slow : slow_functions()) {
    callbacks_.push_back(std::make_unique<Callback>(Callback{.database = this, .slow = &slow}));
    if (sqlite3_create_function(handle_.get(), slow.name, slow.arguments,
                                SQLITE_UTF8 | SQLITE_DETERMINISTIC | SQLITE_INNOCUOUS,
                                callbacks_.back().get(), Callback::call_limited, nullptr,
                                nullptr) != SQLITE_OK)
      fail();
  }
}

Database::Database(Budget& budget) : Database(budget, Checks::kOnSlowFunctions) {}

Database::~Database() = default;

void Database::define(std::string_view name, std::function<Cell(Arguments)> function) {
  callbacks_.push_back(std::make_unique<Callback>(Callback{this, std::move(function)}));
  if (sqlite3_create_function(handle_.get(), (kOwnPrefix + std::string(name)).c_str(), -1,
                              SQLITE_UTF8 | SQLITE_DETERMINISTIC | SQLITE_INNOCUOUS,
                              callbacks_.back().get(), Callback::call, nullptr,
                              nullptr) != SQLITE_OK)
    fail();
}

void Database::define_aggregate(std::string_view name,
                                std::function<std::unique_ptr<Aggregator>()> start) {
  callbacks_.push_back(std::make_unique<Callback>(Callback{this, {}, std::move(start)}));
  if (sqlite3_create_window_function(handle_.get(), (kOwnPrefix + std::string(name)).c_str(), -1,
                                     SQLITE_UTF8 | SQLITE_INNOCUOUS, callbacks_.back().get(),
                                     Callback::add, Callback::finish, Callback::value,
                                     Callback::remove, nullptr) != SQLITE_OK)
    fail();
}

void Database::define_collation(std::string_view name,
                                std::function<int(std::string_view, std::string_view)> compare) {
  callbacks_.push_back(std::make_unique<Callback>(Callback{this, {}, {}, std::move(compare)}));
  if (sqlite3_create_collation(handle_.get(), (kOwnPrefix + std::string(name)).c_str(), SQLITE_UTF8,
                               callbacks_.back().get(), Callback::compare) != SQLITE_OK)
    fail();
}

Database::Statement Database::prepare(const std::string& sql) {
  budget_.check();
  sqlite3_stmt* statement = nullptr;
  if (sqlite3_prepare_v2(handle_.get(), sql.c_str(), -1, &statement, nullptr) != SQLITE_OK) fail();
  return {statement, sqlite3_finalize};
}

void Database::run(const Statement& statement, Arguments parameters, const OnRow& on_row) {
  sqlite3_stmt* const compiled = statement.get();
  const std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> reset_at_exit(compiled,
                                                                            sqlite3_reset);
  for (int position = sqlite3_bind_parameter_count(compiled); position > 0; --position) {
    if (bind(compiled, position, parameters[static_cast<std::size_t>(position) - 1]) != SQLITE_OK)
      fail();
  }
  std::vector<Cell> row(static_cast<std::size_t>(sqlite3_column_count(compiled)));
  for (int status = 0; (status = sqlite3_step(compiled)) != SQLITE_DONE;) {
    if (status != SQLITE_ROW) fail();
    for (int column = 0; Cell & cell : row)
      cell = to_cell(sqlite3_column_value(compiled, column++));
    if (on_row) on_row(row);
  }
}

void Database::fail() {
  if (thrown_) std::rethrow_exception(std::exchange(thrown_, nullptr));
  const int code = sqlite3_errcode(handle_.get());
  if (code == SQLITE_NOMEM) throw std::bad_alloc();
  if (code == SQLITE_TOOBIG)
    throw UsageError(
        fmt::format("a value or a row would be over the limit of {} bytes", kMostTextBytes));
  const std::string_view message = sqlite3_errmsg(handle_.get());
  if (message == "parser stack overflow")
    throw UsageError(
        "subqueries that read the queries around them nest too deeply; use WITH or a join");
  throw ValueFailure(fmt::format("SQL error: {}", message));
}

}  // namespace subsum::detail::sql
