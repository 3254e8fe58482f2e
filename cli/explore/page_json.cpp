#include "page_json.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <set>
#include <span>

#include "subsum/query.h"

namespace subsum::cli {
namespace {

using Role = Result::Column::Role;

std::string shown(std::string_view text) { return json_string(printable(text)); }

template <typename Items, typename ToJson>
std::string json_array(const Items& items, const ToJson& to_json) {
  std::string json;
  for (const auto& item : items) json += (json.empty() ? "" : ",") + to_json(item);
  return "[" + json + "]";
}

std::string cell_json(const Cell& cell, Role role) {
  std::string literal = sql_literal(cell);
  if (literal == "NULL") return "null";
  if (role != Role::kValue && !std::holds_alternative<std::string>(cell)) return literal;
  return fmt::format(R"({{"text":{},"sql":{}}})", shown(to_text(cell, role)), json_string(literal));
}

std::string column_json(const Result::Column& column) {
  using Type = Result::Column::Type;
  constexpr std::array kRoles{"value", "estimate", "low", "high"};
  const char* const kind = column.type == Type::kDate || column.type == Type::kTimestamp ? "time"
                           : column.type == Type::kInteger || column.type == Type::kReal ? "number"
                                                                                         : "text";
  return fmt::format(R"({{"name":{},"role":"{}","kind":"{}","noiseRows":[{}]}})",
                     shown(column.name), kRoles[static_cast<std::size_t>(column.role)], kind,
                     fmt::join(column.noise_rows, ","));
}

std::string name_json(const std::string& name) {
  return fmt::format(R"({{"name":{},"text":{},"sql":{}}})", json_string(name), shown(name),
                     json_string(sql_name(name)));
}

}  // namespace

std::string result_json(const Result& result) {
  constexpr std::size_t kMostRows = 1000;
  const auto row_json = [&](const std::vector<Cell>& row) {
    return json_array(row, [&](const Cell& cell) {
      return cell_json(cell, result.columns[static_cast<std::size_t>(&cell - row.data())].role);
    });
  };
  return fmt::format(
      R"({{"columns":{},"rows":{},"rowCount":{},"notes":{}}})",
      json_array(result.columns, column_json),
      json_array(std::span(result.rows).first(std::min(kMostRows, result.rows.size())), row_json),
      result.rows.size(), json_array(result.notes, shown));
}

std::string sketch_json(const FollowedFiles::Current& current, double confidence) {
  const std::vector<std::string>& paths = current.paths;
  // The page may be saved and passed on, so it gets directories only if the names need them.
  std::vector<std::string> names(paths.size());
  std::ranges::transform(paths, names.begin(), [](const std::filesystem::path& path) {
    return path.filename().string();
  });
  if (std::set(names.begin(), names.end()).size() < names.size()) names = paths;
  const Schema& schema = current.all.schema();
  return fmt::format(
      R"({{"version":{},"problem":{},"files":{},"keys":{},"metrics":{},"bins":{},"isExact":{},)"
      R"("hasDecay":{},"zone":{},"confidence":{}}})",
      current.version, shown(current.problem), json_array(names, shown),
      json_array(schema.keys, name_json), json_array(schema.metrics, name_json),
      current.all.bins_used(), current.all.exact(), schema.decay.has_value(),
      shown(schema.time_zone), confidence);
}

}  // namespace subsum::cli
