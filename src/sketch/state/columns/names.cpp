#include "sketch/state/columns/names.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/time/bucket.h"
#include "base/time/time.h"
#include "sketch/state/outline.h"

namespace subsum::detail {

void refuse_unshared(const Outline& sketch, std::string_view name) {
  if (const auto found = sketch.unshared.find(lower_case(name)); found != sketch.unshared.end())
    throw UsageError(found->second);
}

std::size_t key_position(const Outline& sketch, std::string_view name) {
  const Schema& schema = sketch.schema;
  if (const auto position = find_name(schema.keys, name)) return *position;
  refuse_unshared(sketch, name);
  throw UsageError(
      fmt::format("'{}' is not a key column; the sketch has {}", name, describe(schema)));
}

std::uint32_t metric_position(const Outline& sketch, std::string_view name) {
  const Schema& schema = sketch.schema;
  if (const auto position = find_name(schema.metrics, name))
    return static_cast<std::uint32_t>(*position);
  refuse_unshared(sketch, name);
  throw UsageError(fmt::format("'{}' is not a metric; the sketch has {}", name, describe(schema)));
}

std::vector<std::string> query_names(std::span<const std::string> keys,
                                     std::span<const std::string> plain) {
  std::vector<std::string> columns;
  for (const std::string& key : keys) columns.push_back(lower_case(KeyName(key, plain).column));
  std::vector<std::string> names(keys.begin(), keys.end());
  for (std::string& name : names) {
    const KeyName parts(name, plain);
    if (!parts.bucket) continue;
    name[parts.column.size()] = '_';
    if (std::ranges::count(columns, lower_case(parts.column)) == 1) name = parts.column;
  }
  return names;
}

std::string describe(const Schema& schema) {
  std::string text =
      fmt::format("keys {}; metrics {}", list_names(schema.keys), list_names(schema.metrics));
  if (schema.decay)
    text += fmt::format("; half-life {} by {}", format_duration(schema.decay->half_life),
                        schema.decay->time);
  if (!schema.time_zone.empty()) text += "; time zone " + printable(schema.time_zone);
  return text;
}

}  // namespace subsum::detail
