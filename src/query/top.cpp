#include <fmt/format.h>

#include <algorithm>

#include "query/checks.h"
#include "query/refusals.h"
#include "query/results.h"
#include "query/scope.h"
#include "query/tables.h"
#include "sketch/access.h"
#include "sketch/ranking.h"
#include "subsum/query.h"

namespace subsum::detail {
namespace {

struct Groups {
  std::vector<std::vector<Cell>> keys;  // In SQL's order.
  std::vector<std::vector<std::uint32_t>> bins;
  Scope scope;
};

// SQLite forms the groups, so that they are those of the same GROUP BY in a query.
Groups find_groups(const Estimator& estimator, const TopQuestion& question, std::string_view where,
                   std::span<const Table> tables) {
  const Schema& schema = estimator.contents().schema;
  std::vector<std::string> names;
  names.reserve(question.by.size());
  for (const std::size_t column : question.by) names.push_back(quote_name(schema.keys[column]));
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

  Groups groups{{}, {}, scope_of(*select, schema, {})};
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

// Names the runs of neighbouring ranks whose intervals overlap.
void note_close_ranks(Result& result, std::span<const RankedGroup> ranked) {
  std::vector<std::string> runs;
  for (std::size_t first = 0, last = 0; first < ranked.size(); first = ++last) {
    while (last + 1 < ranked.size() && ranked[last].estimate.low <= ranked[last + 1].estimate.high)
      ++last;
    const bool open_ended = last + 1 == ranked.size() && ranked[last].rank_high != ranked.size();
    if (open_ended) {
      runs.push_back(fmt::format("{} and below", first + 1));
    } else if (last > first) {
      runs.push_back(fmt::format("{}-{}", first + 1, last + 1));
    }
  }
  if (!runs.empty())
    result.notes.push_back(
        fmt::format("the intervals cannot separate ranks {}", fmt::join(runs, ", ")));
}

}  // namespace
}  // namespace subsum::detail

subsum::Result subsum::top(const Snapshot& snapshot, const TopOptions& options,
                           std::string_view where, const std::vector<Table>& tables) {
  const detail::Estimator& estimator = detail::Access::estimator(snapshot);
  const Schema& schema = snapshot.schema();
  const detail::TopQuestion question(schema, options);
  detail::Groups groups;
  try {
    groups = detail::find_groups(estimator, question, where, tables);
  } catch (const detail::SqlError& error) {
    detail::explain_failure(error.what(), schema, tables);
  }

  Result result;
  for (const std::size_t column : question.by)
    detail::add_value_column(result, schema.keys[column]);
  detail::add_estimate_columns(result,
                               options.metric ? schema.metrics[question.quantity.metric] : "count");
  detail::add_estimate_columns(result, "rank");
  const auto ranked = detail::rank_groups(estimator, question, groups.scope, groups.bins);
  const auto rank = [](std::size_t place) { return Cell(static_cast<std::int64_t>(place)); };
  for (const auto& [group, estimate, rank_low, rank_high] : ranked) {
    auto& row = result.rows.emplace_back(std::move(groups.keys[group]));
    row.insert(row.end(), {estimate.value, estimate.low, estimate.high, rank(result.rows.size()),
                           rank(rank_low), rank_high ? rank(*rank_high) : Cell()});
  }
  detail::note_missing_groups(result, estimator, question.quantity, question.confidence);
  if (!snapshot.exact()) detail::note_close_ranks(result, ranked);
  return result;
}
