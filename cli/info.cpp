#include <fmt/format.h>

#include <cmath>

#include "files.h"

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
  std::vector<std::pair<std::string, Cell>> facts{
      {"keys", fmt::format("{}", fmt::join(schema.keys, ","))},
      {"metrics",
       schema.metrics.empty() ? Cell() : fmt::format("{}", fmt::join(schema.metrics, ","))},
      {"rows", static_cast<std::int64_t>(sketch.rows())},
      {"bins", static_cast<std::int64_t>(sketch.bins())},
      {"bins_used", static_cast<std::int64_t>(snapshot.size())},
      {"exact", snapshot.exact() ? "yes" : "no"},
      {"threshold", number(snapshot.threshold())},
      {"workspace", static_cast<std::int64_t>(sketch.workspace())},
      {"seed", std::to_string(sketch.seed())},  // As text: JSON readers round 64-bit numbers.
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
      result.rows.push_back({name, std::holds_alternative<std::monostate>(value) ? "none" : value});
    } else {
      result.columns.push_back({name});
      result.rows.back().push_back(std::move(value));
    }
  }
  print(result, call.output);
}

}  // namespace subsum::cli
