#include <fmt/format.h>

#include <algorithm>
#include <iterator>

#include "sketch/state/columns/names.h"
#include "snapshot/estimators.h"
#include "snapshot/join_size.h"
#include "snapshot/large_jobs.h"
#include "snapshot/results.h"
#include "sql/bind/types/buckets.h"
#include "sql/grouping.h"
#include "sql/syntax/parse.h"

namespace subsum {
namespace {

namespace sql = detail::sql;

// One side's filter, session and groups.
struct GroupedSide {
  GroupedSide(const Snapshot& snapshot, const std::vector<std::string>& columns,
              const std::string& where, const JoinOptions& options)
      : filter(sql::parse_expression(where, false)),
        statement(sql::grouping_statement(
            sql::each(columns,
                      [&](const std::string& name) {
                        return sql::column_item(snapshot.schema().keys[detail::key_position(
                            detail::outline_of(snapshot), name)]);
                      }),
            filter.tree, std::nullopt)),
        session(snapshot, &statement, options.confidence, {}, no_parameters, filter.parameters,
                options.poll),
        groups(session, statement),
        side(*session.estimator, *groups.view, groups.missing) {
    if (groups.cut) sql::refuse_cut(*groups.cut, "a join's size");
    for (std::size_t group = 0; group < groups.keys.size(); ++group) {
      session.budget.tick();
      const auto key =
          sql::each(groups.keys[group], [](const Cell& value) { return sql::identity(value); });
      if (std::ranges::none_of(key, sql::is_null))
        side.add(key, *groups.forms[group], groups.dependence);
    }
  }

  Parameters no_parameters;
  sql::Parsed<std::optional<sql::syntax::Item>> filter;
  sql::syntax::Statement statement;
  sql::Session session;
  sql::Grouping groups;
  detail::JoinSide side;
};

struct SizeWithNotes {
  Estimate size;
  std::vector<std::string> notes;
};

SizeWithNotes size_here(const Snapshot& left, const Snapshot& right, const JoinOptions& options) {
  if (options.on.empty()) throw UsageError("a join needs at least one pair of columns");
  detail::check_independent(detail::Access::estimators(left).outline(),
                            detail::Access::estimators(right).outline());
  for (const auto& [ours, theirs] : options.on) {
    const auto bucket_in = [](const Snapshot& side, const std::string& name) {
      const detail::Outline& outline = detail::outline_of(side);
      return outline.key_bucket(detail::key_position(outline, name));
    };
    const auto one = bucket_in(left, ours);
    const auto other = bucket_in(right, theirs);
    if (!one || !other || (one->fits_in(*other) && other->fits_in(*one))) continue;
    throw UsageError(
        fmt::format("{} is kept by the {} on the left, and {} by the {} on the right. Give them "
                    "one bucket with "
                    "merge --key",
                    ours, one->description(), theirs, other->description()));
  }
  GroupedSide first(left, sql::each(options.on, [](const auto& pair) { return pair.first; }),
                    options.left_where, options);
  GroupedSide second(right, sql::each(options.on, [](const auto& pair) { return pair.second; }),
                     options.right_where, options);
  std::vector<std::string> notes;
  for (GroupedSide* one : {&first, &second})
    std::ranges::move(one->session.take_notes(), std::back_inserter(notes));
  return {detail::estimate_join_size(first.side, second.side, options.confidence), notes};
}

SizeWithNotes size_with_notes(const Snapshot& left, const Snapshot& right,
                              const JoinOptions& options) {
  if (!detail::needs_own_thread(left, options.poll) &&
      !detail::needs_own_thread(right, options.poll))
    return sql::guarded_if_needed(size_here, left, right, options);
  return detail::result_beside(options.poll, [=](const detail::Poll& poll) {
    return sql::guarded_if_needed(size_here, left, right, detail::with_poll(options, poll));
  });
}

}  // namespace

Estimate join_size(const Snapshot& left, const Snapshot& right, const JoinOptions& options) {
  return size_with_notes(left, right, options).size;
}

Result join_size_result(const Snapshot& left, const Snapshot& right, const JoinOptions& options) {
  const auto [size, notes] = size_with_notes(left, right, options);
  Result result;
  result.notes = notes;
  detail::add_estimate_columns(result, "count", Result::Column::Type::kReal);
  result.rows.push_back({size.value, size.low, size.high});
  if (size.low < size.high) {
    result.notes.push_back(
        fmt::format("the interval is {:.6g}%; it is wide unless the join is mostly of values that "
                    "are heavy on one side",
                    100 * options.confidence));
  }
  return result;
}

}  // namespace subsum
