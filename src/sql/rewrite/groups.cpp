#include "sql/rewrite/groups.h"

#include <fmt/format.h>

#include <algorithm>

#include "sql/bind/checks.h"
#include "sql/bind/key_dependence.h"
#include "sql/sqlite/tables.h"
#include "sql/syntax/refusals.h"

namespace subsum::detail {
namespace {

Groups run_grouping(const Estimator& estimator, std::span<const std::size_t> columns,
                    std::string_view where, std::span<const Table> tables) {
  const Schema& schema = estimator.contents().schema;
  std::vector<std::string> names;
  names.reserve(columns.size());
  for (const std::size_t column : columns) names.push_back(quote_name(schema.keys[column]));
  const std::string by = fmt::format("{}", fmt::join(names, ", "));
  // Tokens on their own are balanced, so the filter cannot close its bracket.
  const std::string filter = tokenize(where).empty() ? "" : fmt::format("({}\n)", where);
  const std::string sql =
      fmt::format("SELECT 1 FROM sketch{} GROUP BY {}", clause("WHERE", filter), by);

  Database database;
  Tokens statement = read_statement(database, sql);
  load_tables(database, estimator, tables, statement);
  const auto select = split_select(statement);
  if (!select) throw UsageError("the filter is not an SQL expression");

  Groups groups{{}, {}, dependence_of(*select, schema, {})};
  std::vector<std::vector<std::uint32_t>> collected;
  database.define(
      "subsum__bins",
      Database::Aggregate{[&](Database::Row /*bin*/) {
                            collected.emplace_back();
                            return static_cast<std::int64_t>(collected.size() - 1);
                          },
                          [&](std::int64_t group, Database::Row bin) {
                            collected[static_cast<std::size_t>(group)].push_back(
                                static_cast<std::uint32_t>(std::get<std::int64_t>(bin[0])));
                          }});
  database.run(
      select->selecting(fmt::format("{}, subsum__bins({})", by, kBinColumn)) +
          clause("WHERE", render(select->where)) + clause("GROUP BY", by) + clause("ORDER BY", by),
      [&](Database::Row row) {
        groups.keys.emplace_back(row.begin(), row.end() - 1);
        groups.bins.push_back(
            std::move(collected[static_cast<std::size_t>(std::get<std::int64_t>(row.back()))]));
        std::ranges::sort(groups.bins.back());
      });
  return groups;
}

}  // namespace

Groups find_groups(const Estimator& estimator, std::span<const std::size_t> columns,
                   std::string_view where, std::span<const Table> tables) {
  try {
    return run_grouping(estimator, columns, where, tables);
  } catch (const SqlError& error) {
    explain_failure(error.what(), estimator.contents().schema, tables);
  }
}

}  // namespace subsum::detail
