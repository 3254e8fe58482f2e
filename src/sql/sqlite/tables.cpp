#include "sql/sqlite/tables.h"

#include <fmt/format.h>

#include <set>

#include "base/text/names.h"
#include "sql/bind/typing.h"
#include "sql/sqlite/hierarchies.h"
#include "sql/syntax/select.h"

namespace subsum::detail {
namespace {

using Values = std::vector<std::optional<std::string_view>>;

struct TypedTable {
  std::string name;
  std::size_t rows;
  std::vector<TypedColumn> columns = {};
};

void check_tables(std::span<const Table> tables) {
  std::set<std::string> names{"sketch"};
  for (const Table& table : tables) {
    const std::string name = lower_case(table.name);
    if (name.empty() || name.starts_with(kReservedPrefix) || !names.insert(name).second) {
      throw UsageError(fmt::format(
          "a lookup table cannot be named '{}': the name is empty or taken", table.name));
    }
    if (table.columns.empty())
      throw UsageError(fmt::format("the table {} has no columns", table.name));
    for (std::size_t row = 0; row < table.rows.size(); ++row) {
      if (table.rows[row].size() != table.columns.size()) {
        throw UsageError(fmt::format("row {} of the table {} has {} values for {} columns", row,
                                     table.name, table.rows[row].size(), table.columns.size()));
      }
    }
  }
}

TypedTable type_bins(const Estimator& estimator, TokenSpan statement) {
  const Contents& contents = estimator.contents();
  TypedTable table{std::string(kBinsTable), contents.bins.size()};
  for (const std::size_t column : keys_read(contents.schema, statement)) {
    Values values(table.rows);
    for (std::size_t bin = 0; bin < table.rows; ++bin) values[bin] = estimator.keys()[bin][column];
    table.columns.emplace_back(contents.schema.keys[column], std::move(values));
  }
  return table;
}

TypedTable type_lookup(const Table& lookup) {
  TypedTable table{lookup.name, lookup.rows.size()};
  for (std::size_t column = 0; column < lookup.columns.size(); ++column) {
    Values values;
    for (const auto& row : lookup.rows) values.emplace_back(row[column]);
    table.columns.emplace_back(lookup.columns[column], std::move(values));
  }
  return table;
}

void create(Database& database, const TypedTable& table) {
  const bool is_bins = table.name == kBinsTable;
  std::vector<std::string> definitions;
  definitions.reserve(table.columns.size() + 1);
  for (const TypedColumn& column : table.columns) definitions.push_back(column.definition());
  // Without a rowid, a query has no name for a bin's number.
  if (is_bins) definitions.push_back(fmt::format("{} INTEGER PRIMARY KEY", kBinColumn));
  database.run(fmt::format("CREATE TABLE {} ({}) {}", quote_name(table.name),
                           fmt::join(definitions, ", "), is_bins ? "WITHOUT ROWID" : ""));

  const std::vector<char> parameters(definitions.size(), '?');
  database.insert(fmt::format("INSERT INTO {} VALUES ({})", quote_name(table.name),
                              fmt::join(parameters, ", ")),
                  table.rows, [&](std::size_t row, std::span<Cell> cells) {
                    for (std::size_t column = 0; column < table.columns.size(); ++column)
                      cells[column] = table.columns[column].cell(row);
                    if (is_bins) cells.back() = static_cast<std::int64_t>(row);
                  });
}

}  // namespace

std::vector<std::size_t> keys_read(const Schema& schema, TokenSpan tokens) {
  const bool all = any_token(tokens, [](const Token& token) { return token.is("natural"); });
  std::vector<std::size_t> columns;
  for (std::size_t column = 0; column < schema.keys.size(); ++column) {
    if (all || mentions(tokens, schema.keys[column])) columns.push_back(column);
  }
  return columns;
}

void load_tables(Database& database, const Estimator& estimator, std::span<const Table> tables,
                 Tokens& statement) {
  check_tables(tables);
  std::vector<TypedTable> typed;
  typed.push_back(type_bins(estimator, statement));
  for (const Table& table : tables) {
    if (mentions(statement, table.name)) typed.push_back(type_lookup(table));
  }
  std::vector<TypedColumn*> columns;
  for (TypedTable& table : typed) {
    for (TypedColumn& column : table.columns) columns.push_back(&column);
  }
  define_typing(database);
  define_hierarchies(database);
  adjust_comparisons(statement, columns);
  for (const TypedTable& table : typed) create(database, table);
  database.make_read_only();
}

}  // namespace subsum::detail
