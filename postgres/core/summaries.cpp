// The tables of subsum_top and subsum_info.

#include <fmt/format.h>

#include "question.h"

namespace subsum::postgres {
namespace {

template <typename Texts>
std::string array_literal(const Texts& texts) {
  std::string literal;
  for (const auto& item : texts) {
    const std::optional<std::string_view> text = item;
    if (!literal.empty()) literal += ',';
    literal += text ? "\"" : "NULL";
    for (const char byte : text.value_or("")) {
      if (byte == '"' || byte == '\\') literal += '\\';
      literal += byte;
    }
    if (text) literal += '"';
  }
  return '{' + literal + '}';
}

}  // namespace

extern "C" {

bool core_top(CoreQuestion question, int k, CoreTexts by, CoreText metric, CoreObject** made) {
  return guarded([&] {
    if (k < 1) throw UsageError(fmt::format("k must be at least 1, not {}", k));
    TopOptions options{static_cast<std::size_t>(k), strings(by), {}, question.confidence};
    if (metric.data != nullptr) options.metric = view(metric);
    Table rows;
    for (const auto& [key, estimate, rank_low, rank_high] : snapshot_for(question).top(options)) {
      rows.push_back({array_literal(key), fmt::to_string(estimate.value),
                      fmt::to_string(estimate.low), fmt::to_string(estimate.high),
                      fmt::to_string(rank_low),
                      rank_high ? std::optional(fmt::to_string(*rank_high)) : std::nullopt});
    }
    *made = box(std::move(rows));
  });
}

bool core_info(CoreText bytes, CoreObject** made) {
  return guarded([&] {
    const Sketch sketch = deserialize(view(bytes));
    const Snapshot snapshot(sketch);
    *made = box(Table{{array_literal(snapshot.schema().keys),
                       array_literal(snapshot.schema().metrics), fmt::to_string(sketch.rows()),
                       fmt::to_string(sketch.options().bins), fmt::to_string(snapshot.size()),
                       fmt::to_string(snapshot.exact()), fmt::to_string(snapshot.threshold())}});
  });
}
}

}  // namespace subsum::postgres
