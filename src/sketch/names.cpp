#include "sketch/names.h"

#include <fmt/format.h>

namespace subsum::detail {

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& letter : lower) {
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  return lower;
}

std::optional<std::size_t> find_name(std::span<const std::string> names, std::string_view name) {
  const std::string wanted = lower_case(name);
  for (std::size_t position = 0; position < names.size(); ++position) {
    if (lower_case(names[position]) == wanted) return position;
  }
  return std::nullopt;
}

std::size_t key_position(const Schema& schema, std::string_view name) {
  if (const auto position = find_name(schema.keys, name)) return *position;
  throw UsageError(
      fmt::format("'{}' is not a key column; the sketch has {}", name, describe(schema)));
}

std::size_t metric_position(const Schema& schema, std::string_view name) {
  if (const auto position = find_name(schema.metrics, name)) return *position;
  throw UsageError(fmt::format("'{}' is not a metric; the sketch has {}", name, describe(schema)));
}

std::string list_names(std::span<const std::string> names) {
  return names.empty() ? "none" : fmt::format("{}", fmt::join(names, ", "));
}

std::string describe(const Schema& schema) {
  return fmt::format("keys {}; metrics {}", list_names(schema.keys), list_names(schema.metrics));
}

}  // namespace subsum::detail
