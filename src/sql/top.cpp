#include <fmt/format.h>

#include "query/ranking.h"
#include "query/results.h"
#include "sketch/access.h"
#include "sql/rewrite/groups.h"
#include "sql/syntax/parameters.h"
#include "subsum/query.h"

namespace subsum::detail {
namespace {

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
                           std::string_view where, const std::vector<Table>& tables,
                           const Parameters& parameters) {
  const detail::Estimator& estimator = detail::Access::estimator(snapshot);
  const Schema& schema = snapshot.schema();
  const detail::TopQuestion question(schema, options);
  detail::Groups groups = detail::find_groups(estimator, question.by,
                                              detail::bind_parameters(where, parameters), tables);

  Result result;
  for (const std::size_t column : question.by)
    detail::add_value_column(result, schema.keys[column]);
  detail::add_estimate_columns(result,
                               options.metric ? schema.metrics[question.quantity.metric] : "count");
  detail::add_estimate_columns(result, "rank");
  const auto ranked = detail::rank_groups(estimator, question, groups.dependence, groups.bins);
  const auto rank = [](std::size_t place) { return Cell(static_cast<std::int64_t>(place)); };
  for (const auto& [group, estimate, rank_low, rank_high] : ranked) {
    auto& row = result.rows.emplace_back(std::move(groups.keys[group]));
    row.insert(row.end(), {estimate.value, estimate.low, estimate.high, rank(result.rows.size()),
                           rank(rank_low), rank_high ? rank(*rank_high) : Cell()});
  }
  detail::note_missing_groups(result, estimator, question.quantity, question.confidence);
  detail::note_skipped_rows(result, estimator);
  if (!snapshot.exact()) detail::note_close_ranks(result, ranked);
  return result;
}
