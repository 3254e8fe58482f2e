#include "ingest/rows/input_columns.h"

#include <utility>

namespace subsum::detail {

InputColumns::InputColumns(const Schema& schema, std::span<const std::string> present)
    : numbers(schema.metrics), zone(schema.time_zone) {
  for (const std::string& key : schema.keys) {
    const KeyName parts(key, present);
    texts.push_back(parts.column);
    buckets.push_back(parts.bucket);
  }
  if (schema.decay) texts.push_back(schema.decay->time);
}

InputColumns InputColumns::plain(std::vector<std::string> texts, std::vector<std::string> numbers) {
  InputColumns columns;
  columns.buckets.resize(texts.size());
  columns.texts = std::move(texts);
  columns.numbers = std::move(numbers);
  return columns;
}

std::vector<std::string> InputColumns::all() const {
  std::vector<std::string> names = texts;
  names.insert(names.end(), numbers.begin(), numbers.end());
  return names;
}

}  // namespace subsum::detail

std::vector<std::string> subsum::input_columns(const Schema& schema) {
  return detail::InputColumns(schema).all();
}
