#include "query/facts.h"

#include <fmt/format.h>

#include <cmath>

#include "base/text/time.h"
#include "sketch/state/names.h"
#include "sql/results.h"
#include "sql/syntax/tokens.h"

namespace subsum::detail {
namespace {

// As the command takes it: a name that would be misread is in double quotes.
std::string column_list(std::span<const std::string> names) {
  std::vector<std::string> items(names.begin(), names.end());
  for (std::string& item : items) {
    if (item.find_first_of(",\"") != std::string::npos || item.starts_with(' '))
      item = quote_name(item);
  }
  return fmt::format("{}", fmt::join(items, ","));
}

}  // namespace

Result facts_about(const Sketch& sketch, const Snapshot& snapshot) {
  Result result;
  auto& row = result.rows.emplace_back();
  const auto add = [&](const std::string& name, Cell value) {
    add_value_column(result, name);
    row.push_back(std::move(value));
  };
  const auto count = [](std::uint64_t value) { return Cell(static_cast<std::int64_t>(value)); };
  const auto number = [](double value) {
    return std::abs(value) < 0x1p53 && value == std::floor(value)
               ? Cell(static_cast<std::int64_t>(value))
               : Cell(value);
  };
  const Schema& schema = sketch.schema();
  const Options options = sketch.options();
  const auto newest = sketch.newest();

  add("keys", column_list(schema.keys));
  add("metrics", schema.metrics.empty() ? Cell() : column_list(schema.metrics));
  add("rows", count(sketch.rows()));
  add("skipped_rows", count(sketch.skipped_rows()));
  add("bins", count(options.bins));
  add("bins_used", count(snapshot.bins_used()));
  add("exact", snapshot.exact() ? "true" : "false");
  add("threshold", number(snapshot.threshold()));
  add("resolution", options.resolution ? Cell(*options.resolution) : Cell());
  add("reduction", std::string(kReductionNames[static_cast<std::size_t>(options.reduction)]));
  add("workspace", count(options.workspace.value_or(0)));
  // As text: JSON readers round 64-bit numbers.
  add("seed", std::to_string(options.seed.value_or(0)));
  add("time", schema.decay ? schema.decay->time : Cell());
  add("half_life", schema.decay ? format_duration(schema.decay->half_life) : Cell());
  add("newest", newest ? format_time(*newest) : Cell());
  for (const std::string& metric : schema.metrics)
    add(fmt::format("sum({})", metric), number(snapshot.sum(metric).value));
  return result;
}

Result join_result(const Snapshot& left, const Snapshot& right, const JoinOptions& options) {
  const Estimate size = join_size(left, right, options);
  Result result;
  add_estimate_columns(result, "count");
  result.rows.push_back({size.value, size.low, size.high});
  if (size.low < size.high) {
    result.notes.push_back(
        fmt::format("the interval is {:.6g}%; it is wide unless the join is mostly of values that "
                    "are heavy on one side",
                    100 * options.confidence));
  }
  return result;
}

}  // namespace subsum::detail
