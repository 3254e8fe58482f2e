#include <fmt/format.h>

#include <cmath>

#include "files.h"

#include "sketch/names.h"
#include "verbs.h"

namespace subsum::cli {
namespace {

Cell number(double value) {
  const bool is_whole = std::abs(value) < 0x1p53 && value == std::floor(value);
  return is_whole ? Cell(static_cast<std::int64_t>(value)) : Cell(value);
}

std::vector<std::pair<std::string, Cell>> facts_about(const Sketch& sketch) {
  const Snapshot snapshot(sketch);
  const Schema& schema = sketch.schema();
  const Options options = sketch.options();
  const auto newest = sketch.newest();
  std::vector<std::pair<std::string, Cell>> facts{
      {"keys", fmt::format("{}", fmt::join(schema.keys, ","))},
      {"metrics",
       schema.metrics.empty() ? Cell() : fmt::format("{}", fmt::join(schema.metrics, ","))},
      {"rows", static_cast<std::int64_t>(sketch.rows())},
      {"skipped_rows", static_cast<std::int64_t>(sketch.skipped_rows())},
      {"bins", static_cast<std::int64_t>(options.bins)},
      {"bins_used", static_cast<std::int64_t>(snapshot.size())},
      {"exact", snapshot.exact() ? "yes" : "no"},
      {"threshold", number(snapshot.threshold())},
      {"resolution", options.resolution ? Cell(*options.resolution) : Cell()},
      {"reduction",
       std::string(detail::kReductionNames[static_cast<std::size_t>(options.reduction)])},
      {"workspace", static_cast<std::int64_t>(options.workspace.value_or(0))},
      {"seed",
       std::to_string(options.seed.value_or(0))},  // As text: JSON readers round 64-bit numbers.
      {"time", schema.decay ? schema.decay->column : Cell()},
      {"half_life", schema.decay ? detail::format_duration(schema.decay->half_life) : Cell()},
      {"newest", newest ? detail::format_time(*newest) : Cell()},
  };
  for (const std::string& metric : schema.metrics)
    facts.emplace_back(fmt::format("sum({})", metric), number(snapshot.sum(metric).value));
  return facts;
}

}  // namespace

// One row for programs; for people, turned on its side.
void run(const InfoCall& call) {
  const bool sideways = call.output.chosen() == Format::kTable;
  Result result;
  if (sideways) {
    result.columns = {{"sketch"}, {call.sketch}};
  } else {
    result.rows.emplace_back();
  }
  for (auto& [name, value] : facts_about(read_sketch(call.sketch))) {
    if (sideways) {
      if (!std::holds_alternative<std::monostate>(value)) result.rows.push_back({name, value});
    } else {
      result.columns.push_back({name});
      result.rows.back().push_back(std::move(value));
    }
  }
  print(result, call.output);
}

}  // namespace subsum::cli
