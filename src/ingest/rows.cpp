#include "ingest/rows.h"

#include <cstring>

namespace subsum::detail {
namespace {

// The engine is faster on a column that says it has no NULLs.
std::span<const std::uint8_t> nulls_if_any(const std::vector<std::uint8_t>& nulls,
                                           std::size_t count) {
  return {nulls.data(), std::memchr(nulls.data(), 1, count) == nullptr ? 0 : count};
}

}  // namespace

Rows::Rows(const Schema& schema, Sink sink)
    : keys(schema.keys.size()), metrics(schema.metrics.size()), sink_(std::move(sink)) {}

void Rows::flush(std::size_t count) {
  batch_.keys.clear();
  batch_.metrics.clear();
  for (const auto& [values, nulls] : keys) {
    batch_.keys.push_back({std::span(values.data(), count), nulls_if_any(nulls, count)});
  }
  for (const auto& [values, nulls] : metrics) {
    batch_.metrics.push_back({std::span(values.data(), count), nulls_if_any(nulls, count)});
  }
  if (count > 0) sink_(batch_);
  spare.clear();
}

}  // namespace subsum::detail
