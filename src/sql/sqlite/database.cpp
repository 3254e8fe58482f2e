#include "sql/sqlite/database.h"

#include <sqlite3.h>

#include <array>
#include <utility>

namespace subsum::detail {
namespace {

Cell to_cell(sqlite3_value* value) {
  switch (sqlite3_value_type(value)) {
    case SQLITE_NULL:
      return {};
    case SQLITE_INTEGER:
      return std::int64_t{sqlite3_value_int64(value)};
    case SQLITE_FLOAT:
      return sqlite3_value_double(value);
    default:
      const auto* text = reinterpret_cast<const char*>(sqlite3_value_text(value));
      return text == nullptr
                 ? std::string()
                 : std::string(text, static_cast<std::size_t>(sqlite3_value_bytes(value)));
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

int allow_only_reading(void* /*data*/, int action, const char* /*table*/, const char* name,
                       const char* /*database*/, const char* /*trigger*/) {
  if (action == SQLITE_FUNCTION) {
    // A random filter would pick bins, not rows.
    for (const char* denied : {"load_extension", "fts3_tokenizer", "random", "randomblob"}) {
      if (sqlite3_stricmp(name, denied) == 0) return SQLITE_DENY;
    }
    return SQLITE_OK;
  }
  return action == SQLITE_SELECT || action == SQLITE_READ || action == SQLITE_RECURSIVE
             ? SQLITE_OK
             : SQLITE_DENY;
}

}  // namespace

struct Database::Callback {
  Database* database;
  Function function = {};
  Aggregate aggregate = {};
  Collation collation = {};
  std::vector<Cell> arguments = {};

  // Exceptions must not pass through SQLite, so they are held until it returns.
  template <typename Body>
  static void guard(sqlite3_context* context, int count, sqlite3_value** values, Body body) {
    auto& self = *static_cast<Callback*>(sqlite3_user_data(context));
    try {
      self.arguments.clear();
      for (sqlite3_value* value : std::span(values, static_cast<std::size_t>(count)))
        self.arguments.push_back(to_cell(value));
      body(self);
    } catch (...) {
      self.database->thrown_ = std::current_exception();
      sqlite3_result_error_code(context, SQLITE_ABORT);
    }
  }

  static void call(sqlite3_context* context, int count, sqlite3_value** values) {
    guard(context, count, values,
          [&](Callback& self) { set_result(context, self.function(self.arguments)); });
  }

  struct Group {  // SQLite allocates it as zeros.
    bool started;
    std::int64_t number;
  };

  static void step(sqlite3_context* context, int count, sqlite3_value** values) {
    guard(context, count, values, [&](Callback& self) {
      auto* group = static_cast<Group*>(sqlite3_aggregate_context(context, sizeof(Group)));
      if (group == nullptr) throw std::bad_alloc();
      if (!group->started) *group = {true, self.aggregate.start(self.arguments)};
      self.aggregate.step(group->number, self.arguments);
    });
  }

  static void finish(sqlite3_context* context) {
    const auto* group = static_cast<Group*>(sqlite3_aggregate_context(context, 0));
    if (group != nullptr) sqlite3_result_int64(context, group->number);
  }

  static int compare(void* self, int left_size, const void* left, int right_size,
                     const void* right) {
    return static_cast<Callback*>(self)->collation(
        {static_cast<const char*>(left), static_cast<std::size_t>(left_size)},
        {static_cast<const char*>(right), static_cast<std::size_t>(right_size)});
  }
};

Database::Database() : handle_(nullptr, sqlite3_close) {
  sqlite3* handle = nullptr;
  const int status =
      sqlite3_open_v2(":memory:", &handle, SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX, nullptr);
  handle_.reset(handle);
  if (status != SQLITE_OK)
    throw Error(std::string("cannot start SQLite: ") + sqlite3_errstr(status));
  for (const int option :
       {SQLITE_DBCONFIG_DQS_DML, SQLITE_DBCONFIG_DQS_DDL, SQLITE_DBCONFIG_ENABLE_LOAD_EXTENSION}) {
    sqlite3_db_config(handle, option, 0, nullptr);
  }
  std::array<const char*, 3> kept_modules{"json_each", "json_tree", nullptr};
  sqlite3_drop_modules(handle, kept_modules.data());
  run("PRAGMA temp_store = MEMORY");
  run("PRAGMA journal_mode = OFF");
  run("BEGIN");
}

Database::~Database() = default;

void Database::define(const std::string& name, Function function) {
  callbacks_.push_back(std::make_unique<Callback>(Callback{this, std::move(function)}));
  if (sqlite3_create_function(handle_.get(), name.c_str(), -1, SQLITE_UTF8 | SQLITE_DETERMINISTIC,
                              callbacks_.back().get(), Callback::call, nullptr,
                              nullptr) != SQLITE_OK) {
    fail();
  }
}

void Database::define(const std::string& name, Aggregate aggregate) {
  callbacks_.push_back(std::make_unique<Callback>(Callback{this, {}, std::move(aggregate)}));
  if (sqlite3_create_function(handle_.get(), name.c_str(), -1, SQLITE_UTF8, callbacks_.back().get(),
                              nullptr, Callback::step, Callback::finish) != SQLITE_OK) {
    fail();
  }
}

void Database::define_collation(const std::string& name, Collation collation) {
  callbacks_.push_back(std::make_unique<Callback>(Callback{this, {}, {}, std::move(collation)}));
  if (sqlite3_create_collation(handle_.get(), name.c_str(), SQLITE_UTF8, callbacks_.back().get(),
                               Callback::compare) != SQLITE_OK) {
    fail();
  }
}

void Database::insert(const std::string& sql, std::size_t rows,
                      const std::function<void(std::size_t, std::span<Cell>)>& fill) {
  const Statement statement = prepare(sql);
  std::vector<Cell> cells(static_cast<std::size_t>(sqlite3_bind_parameter_count(statement.get())));
  for (std::size_t row = 0; row < rows; ++row) {
    fill(row, cells);
    int position = 0;
    for (const Cell& cell : cells) {
      if (bind(statement.get(), ++position, cell) != SQLITE_OK) fail();
    }
    step(statement);
    sqlite3_reset(statement.get());
  }
}

void Database::make_read_only() {
  // The first use of a table-valued function declares its columns, which counts as writing.
  problem_with("SELECT 1 FROM json_each('[]'), json_tree('[]')");
  sqlite3_set_authorizer(handle_.get(), allow_only_reading, nullptr);
}

std::vector<std::string> Database::run(const std::string& sql,
                                       const std::function<void(Row)>& on_row) {
  const Statement statement = prepare(sql);
  std::vector<std::string> names;
  for (int column = 0; column < sqlite3_column_count(statement.get()); ++column) {
    const char* name = sqlite3_column_name(statement.get(), column);
    names.emplace_back(name == nullptr ? "" : name);
  }
  std::vector<Cell> row(names.size());
  while (step(statement)) {
    int column = 0;
    for (Cell& cell : row) cell = to_cell(sqlite3_column_value(statement.get(), column++));
    if (on_row) on_row(row);
  }
  return names;
}

std::optional<std::string> Database::problem_with(const std::string& sql) {
  try {
    prepare(sql);
    return std::nullopt;
  } catch (const SqlError& error) {
    return error.what();
  }
}

Database::Statement Database::prepare(const std::string& sql) {
  sqlite3_stmt* statement = nullptr;
  if (sqlite3_prepare_v2(handle_.get(), sql.c_str(), -1, &statement, nullptr) != SQLITE_OK) fail();
  return {statement, sqlite3_finalize};
}

bool Database::step(const Statement& statement) {
  const int status = sqlite3_step(statement.get());
  if (status != SQLITE_ROW && status != SQLITE_DONE) fail();
  return status == SQLITE_ROW;
}

void Database::fail() {
  if (thrown_) std::rethrow_exception(std::exchange(thrown_, nullptr));
  if (sqlite3_errcode(handle_.get()) == SQLITE_NOMEM) throw std::bad_alloc();
  throw SqlError(sqlite3_errmsg(handle_.get()));
}

std::optional<double> number_in(const Cell& cell) {
  if (const auto* integer = std::get_if<std::int64_t>(&cell)) return static_cast<double>(*integer);
  if (const auto* real = std::get_if<double>(&cell)) return *real;
  return std::nullopt;
}

}  // namespace subsum::detail
