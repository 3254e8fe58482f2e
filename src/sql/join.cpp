#include <fmt/format.h>

#include "estimate/interval_side.h"
#include "query/join_size.h"
#include "query/results.h"
#include "sketch/access.h"
#include "sketch/state/names.h"
#include "sql/bind/number_text.h"
#include "sql/rewrite/groups.h"

namespace subsum::detail {
namespace {

// Equal for values that SQL would join, whichever type each side's column has.
std::optional<std::string> join_text(const Cell& cell) {
  if (const auto* text = std::get_if<std::string>(&cell)) {
    return number_style_of(*text) <= NumberStyle::kReal ? join_text(number_from(*text)) : *text;
  }
  if (const auto* integer = std::get_if<std::int64_t>(&cell)) return std::to_string(*integer);
  if (const auto* real = std::get_if<double>(&cell)) return fmt::format("{}", *real);
  return std::nullopt;
}

JoinSide join_side(const Estimator& estimator, std::span<const std::size_t> columns,
                   std::string_view where) {
  JoinSide side(estimator);
  const Groups groups = find_groups(estimator, columns, where, {});
  for (std::size_t group = 0; group < groups.keys.size(); ++group) {
    std::vector<std::string> key;
    for (const Cell& cell : groups.keys[group]) {
      if (auto text = join_text(cell)) key.push_back(std::move(*text));
    }
    if (key.size() == columns.size()) side.add(key, groups.bins[group], groups.dependence);
  }
  return side;
}

}  // namespace
}  // namespace subsum::detail

namespace subsum {

Estimate join_size(const Snapshot& left, const Snapshot& right, const JoinOptions& options) {
  detail::check_confidence(options.confidence);
  if (options.on.empty()) throw UsageError("a join needs at least one pair of columns");
  const detail::Estimator& left_estimator = detail::Access::estimator(left);
  const detail::Estimator& right_estimator = detail::Access::estimator(right);
  detail::check_independent(left_estimator, right_estimator);
  std::array<std::vector<std::size_t>, 2> columns;
  for (const auto& [left_name, right_name] : options.on) {
    columns[0].push_back(detail::key_position(left.schema(), left_name));
    columns[1].push_back(detail::key_position(right.schema(), right_name));
  }
  const detail::JoinSide first = detail::join_side(left_estimator, columns[0], options.left_where);
  const detail::JoinSide second =
      detail::join_side(right_estimator, columns[1], options.right_where);
  return detail::estimate_join_size(first, second, options.confidence);
}

Result join_size_result(const Snapshot& left, const Snapshot& right, const JoinOptions& options) {
  const Estimate size = join_size(left, right, options);
  Result result;
  detail::add_estimate_columns(result, "count");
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
