// The tables of subsum_top and subsum_info.

#include <fmt/format.h>

#include "query/facts.h"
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

struct Literal {
  std::optional<std::string> operator()(std::monostate /*null*/) const { return std::nullopt; }
  std::optional<std::string> operator()(const auto& value) const { return fmt::to_string(value); }
};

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
                      fmt::to_string(rows.size() + 1), fmt::to_string(rank_low),
                      rank_high ? std::optional(fmt::to_string(*rank_high)) : std::nullopt});
    }
    *made = box(std::move(rows));
  });
}

bool core_info(CoreText bytes, CoreObject** made) {
  return guarded([&] {
    const Sketch sketch = from_bytes(view(bytes));
    const Snapshot snapshot(sketch);
    const Result facts = detail::facts_about(sketch, snapshot);
    Table table{{array_literal(sketch.schema().keys), array_literal(sketch.schema().metrics)}};
    // Those two lists come first, and each metric's total comes last.
    const std::vector<Cell>& row = facts.rows.front();
    for (const Cell& fact :
         std::span(row).first(row.size() - sketch.schema().metrics.size()).subspan(2))
      table.front().push_back(std::visit(Literal(), fact));
    *made = box(std::move(table));
  });
}
}

}  // namespace subsum::postgres
