#include "subsum/query.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <map>
#include <numeric>

#include "base/text/names.h"
#include "snapshot/large_jobs.h"
#include "snapshot/results.h"
#include "sql/answer.h"
#include "sql/grouping.h"
#include "sql/row_selections.h"
#include "sql/session.h"
#include "sql/syntax/parse.h"

namespace subsum {
namespace {

// Works out a figure's bounds once, however many rows a join has copied it to.
class Judged {
 public:
  struct One {
    std::array<Cell, 2> bounds;
    bool is_noise = false;
  };

  explicit Judged(sql::Figures& figures) : figures_(figures) {}

  One of(const Cell& handle, const detail::Selection& shown) {
    const auto [known, is_new] =
        known_.try_emplace({sql::integer_in(handle), shown.low_share, shown.high_share});
    if (is_new) known->second = {figures_.bounds(handle, shown), figures_.is_noise(handle, shown)};
    return known->second;
  }

 private:
  sql::Figures& figures_;
  std::map<std::tuple<std::int64_t, double, double>, One> known_;
};

namespace sql = detail::sql;

void collect_names(const sql::syntax::Node& node, std::vector<std::string>& names) {
  const bool is_keyword = sql::is_one_of(
      node.text, {"true", "false", "current_date", "current_time", "current_timestamp"});
  if (node.kind == sql::syntax::Node::kName && (node.names.size() > 1 || !is_keyword)) {
    const bool has_table =
        node.names.size() > 1 && detail::lower_case(node.names.front()) == "sketch";
    names.push_back(
        fmt::format("{}", fmt::join(std::span(node.names).subspan(has_table ? 1 : 0), ".")));
  }
  for (const sql::syntax::Node& argument : node.arguments) collect_names(argument, names);
}

Result result_of(sql::Session& session, const sql::Relation& select, sql::Executor::Output&& output,
                 const sql::RowSelections& selections, double confidence) {
  auto& [rows, has_handles] = output;
  Result result;
  std::vector<bool> has_bounds;
  for (const sql::OutputColumn& column : select.columns) {
    has_bounds.push_back(column.is_estimate || has_handles[has_bounds.size()]);
    (has_bounds.back() ? detail::add_estimate_columns : detail::add_value_column)(
        result, column.label, sql::public_type(column.type));
  }
  sql::Figures& figures = session.executor.figures();
  result.rows.resize(rows.size());
  for (std::vector<Cell>& shown : result.rows) shown.reserve(result.columns.size());
  std::vector<std::size_t> order(rows.size());
  std::iota(order.begin(), order.end(), 0);
  bool lacks_bounds = false;
  Judged judged(figures);
  for (std::size_t column = 0, place = 0; column < has_bounds.size();
       place += has_bounds[column++] ? 3 : 1) {
    if (has_handles[column] && figures.has_frames())
      std::ranges::stable_sort(order, {}, [&](std::size_t row) { return rows[row][column]; });
    for (const std::size_t row : order) {
      session.budget.tick();
      const Cell cell = std::move(rows[row][column]);
      std::vector<Cell>& shown = result.rows[row];
      shown.push_back(has_handles[column] ? figures.value(cell) : cell);
      if (!has_bounds[column]) continue;
      const detail::Selection selection = selections.of(row, column);
      const auto [bounds, is_noise] = has_handles[column]
                                          ? judged.of(cell, selection)
                                          : Judged::One{{shown.back(), shown.back()}};
      if (is_noise) result.columns[place].noise_rows.push_back(row);
      lacks_bounds |= sql::is_null(bounds[0]) && !sql::is_null(shown.back());
      shown.insert(shown.end(), bounds.begin(), bounds.end());
    }
    std::ranges::sort(result.columns[place].noise_rows);
  }

  const detail::Estimator& estimator = session.catalog.sketch();
  detail::note_missing_groups(
      result, estimator, sql::missing_group(session.executor.missing_groups(), {}), confidence);
  detail::note_noise(result);
  detail::note_remedy(result, estimator, session.executor.sampled_reads());
  if (session.binder.has_read_sketch()) detail::note_row_faults(result, estimator);
  if (lacks_bounds)
    result.notes.emplace_back(
        "some estimates have no interval: only arithmetic on aggregates carries one, and lag or "
        "lead only where no group can be missing");
  std::ranges::move(session.take_notes(), std::back_inserter(result.notes));
  return result;
}

// SQL that reads bounds may pick rows by them, and the bounds depend on how many it picks. So it is
// run again with wider ones until they are wide enough. Each round at least halves the share.
Result run_until_settled(const Snapshot& snapshot, std::string_view text,
                         const QueryOptions& options, const detail::Poll& poll,
                         sql::Executor::Scanning scanning) {
  const auto [statement, placeholders] = sql::parse_statement(text);
  for (double share = 1;;) {
    sql::Session session(snapshot, &statement, options.confidence, options.tables,
                         options.parameters, placeholders, poll);
    session.executor.set_scanning(scanning);
    session.executor.figures().read_share = share;
    const sql::RelationPtr select = session.binder.bind(statement);
    sql::Executor::Output output = session.executor.run(*select);
    const sql::RowSelections selections(session.executor, output, session.catalog.sketch(),
                                        options.confidence);
    if (!session.executor.figures().has_read_bounds || selections.share() >= share)
      return result_of(session, *select, std::move(output), selections, options.confidence);
    share = std::exp2(std::floor(std::log2(selections.share())));
  }
}

}  // namespace

Result detail::sql::answer(const Snapshot& snapshot, std::string_view text,
                           const QueryOptions& options, const Poll& poll,
                           Executor::Scanning scanning) {
  return guarded_if_needed(run_until_settled, snapshot, text, options, poll, scanning);
}

Result query(const Snapshot& snapshot, std::string_view text, const QueryOptions& options) {
  constexpr std::size_t kSlowToBind = 10'000;  // Bytes of SQL. Nothing polls while it is bound.
  const bool is_slow_to_stop = options.poll && text.size() > kSlowToBind;
  if (!is_slow_to_stop && !detail::needs_own_thread(snapshot, options.poll))
    return sql::answer(snapshot, text, options, options.poll);
  return detail::result_beside(options.poll,
                               [=, own_text = std::string(text)](const detail::Poll& poll) {
                                 return sql::answer(snapshot, own_text, options, poll);
                               });
}

std::vector<std::string> columns_read(std::string_view expression) {
  std::vector<std::string> names;
  if (const auto item = sql::parse_expression(expression, true).tree)
    collect_names(item->value, names);
  return names;
}

}  // namespace subsum
