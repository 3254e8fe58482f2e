#include <fmt/format.h>

#include <algorithm>
#include <iterator>

#include "base/time/bucket.h"
#include "sketch/state/columns/names.h"
#include "snapshot/estimators.h"
#include "snapshot/large_jobs.h"
#include "snapshot/ranking.h"
#include "snapshot/results.h"
#include "sql/grouping.h"
#include "sql/syntax/parse.h"

namespace subsum {
namespace {

namespace sql = detail::sql;

// Names the runs of neighbouring ranks whose intervals overlap.
void note_close_ranks(Result& result, std::span<const detail::RankedGroup> ranked) {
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

// A key column, a coarser bucket of one such as "ts:day", or an SQL expression.
sql::syntax::Item item_for(const std::string& term, const detail::Outline& sketch) {
  const Schema& schema = sketch.schema;
  using sql::syntax::Node;
  if (const auto key = detail::find_name(schema.keys, term))
    return sql::column_item(schema.keys[*key]);
  const detail::KeyName parts(term);
  if (const auto key = parts.bucket ? detail::find_name(schema.keys, parts.column) : std::nullopt) {
    const Node unit{Node::kString, parts.bucket->description()};
    const bool is_minutes = parts.may_be_column() && parts.bucket->unit == TimeUnit::kMinute;
    return {{Node::kCall,
             is_minutes ? "time_bucket" : "date_trunc",
             {unit, sql::column_item(schema.keys[*key]).value}},
            schema.keys[*key]};
  }
  detail::refuse_unshared(sketch, parts.column);
  const auto parsed = sql::parse_expression(term, true);
  const bool is_bare_name = parsed.tree && parsed.tree->value.kind == Node::kName &&
                            parsed.tree->value.names == std::vector{term};
  if (!parsed.tree || !parsed.parameters.empty() || is_bare_name)
    detail::key_position(sketch, term);  // Throws.
  return *parsed.tree;
}

Result top_here(const Snapshot& snapshot, const TopOptions& options, std::string_view where,
                const std::vector<Table>& tables, const Parameters& parameters) {
  const Schema& schema = snapshot.schema();
  const std::vector<std::string>& terms = options.by.empty() ? schema.keys : options.by;
  for (std::size_t term = 0; term < terms.size(); ++term) {
    if (detail::find_name(terms, terms[term]) != term)
      throw UsageError(fmt::format("the key column '{}' is named twice", terms[term]));
  }
  const detail::Quantity quantity = detail::quantity_to_rank(detail::outline_of(snapshot), options);
  const auto [filter, placeholders] = sql::parse_expression(where, false);
  const sql::syntax::Statement statement = sql::grouping_statement(
      sql::each(
          terms,
          [&](const std::string& term) { return item_for(term, detail::outline_of(snapshot)); }),
      filter, options.metric);
  sql::Session session(snapshot, &statement, options.confidence, tables, parameters, placeholders,
                       options.poll);
  sql::Grouping groups(session, statement);

  Result result;
  for (const sql::OutputColumn& column : groups.columns)
    detail::add_value_column(result, column.label, sql::public_type(column.type));
  detail::add_estimate_columns(result, options.metric ? schema.metrics[quantity.metric] : "count",
                               Result::Column::Type::kReal);
  detail::add_estimate_columns(result, "rank", Result::Column::Type::kInteger);
  const detail::Estimator& estimator = session.catalog.sketch();
  const auto ranked = detail::rank_groups(
      estimator, options, {*groups.view, groups.dependence, groups.forms, groups.missing});
  const auto rank = [](std::size_t place) { return Cell(static_cast<std::int64_t>(place)); };
  for (const auto& [group, estimate, rank_low, rank_high, is_noise] : ranked) {
    if (is_noise) result.columns[terms.size()].noise_rows.push_back(result.rows.size());
    auto& row = result.rows.emplace_back(std::move(groups.keys[group]));
    row.insert(row.end(), {estimate.value, estimate.low, estimate.high, rank(result.rows.size()),
                           rank(rank_low), rank_high ? rank(*rank_high) : Cell()});
  }
  const bool is_settled =
      ranked.size() == options.k && std::ranges::all_of(ranked, [](const auto& one) {
        return one.estimate.low == one.estimate.high && one.rank_high;
      });
  if (!is_settled)
    detail::note_missing_groups(result, estimator, groups.missing, options.confidence);
  detail::note_noise(result);
  detail::note_remedy(result, estimator, session.executor.sampled_reads());
  detail::note_row_faults(result, estimator);
  if (!groups.view->is_exact && !is_settled) note_close_ranks(result, ranked);
  std::ranges::move(session.take_notes(), std::back_inserter(result.notes));
  return result;
}

}  // namespace

Result top(const Snapshot& snapshot, const TopOptions& options, std::string_view where,
           const std::vector<Table>& tables, const Parameters& parameters) {
  if (!detail::needs_own_thread(snapshot, options.poll))
    return sql::guarded_if_needed(top_here, snapshot, options, where, tables, parameters);
  return detail::result_beside(
      options.poll, [=, sql = std::string(where)](const detail::Poll& poll) {
        return sql::guarded_if_needed(top_here, snapshot, detail::with_poll(options, poll), sql,
                                      tables, parameters);
      });
}

}  // namespace subsum
