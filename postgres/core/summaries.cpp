// The tables of subsum_top and subsum_info.

#include <fmt/format.h>

#include <map>

#include "question.h"
#include "subsum/info.h"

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
  std::optional<std::string> operator()(const std::vector<std::string>& names) const {
    return array_literal(names);
  }
  std::optional<std::string> operator()(const auto& value) const { return fmt::to_string(value); }
};

}  // namespace

extern "C" {

bool core_top(CoreQuestion question, int k, CoreTexts by, CoreText metric, bool (*must_stop)(),
              CoreObject** made) {
  return guarded([&] {
    if (k < 1) throw UsageError(fmt::format("k must be at least 1, not {}", k));
    TopOptions options{static_cast<std::size_t>(k), strings(by), {}, question.confidence};
    if (metric.data != nullptr) options.metric = view(metric);
    options.poll = [must_stop] {
      if (must_stop()) throw Error("the statement was cancelled");
    };
    TextRows rows;
    for (const auto& [key, estimate, rank_low, rank_high] : snapshot_for(question).top(options)) {
      options.poll();
      rows.push_back({array_literal(key), fmt::to_string(estimate.value),
                      fmt::to_string(estimate.low), fmt::to_string(estimate.high),
                      fmt::to_string(rows.size() + 1), fmt::to_string(rank_low),
                      rank_high ? std::optional(fmt::to_string(*rank_high)) : std::nullopt});
    }
    *made = box(std::move(rows));
  });
}

bool core_info(CoreText bytes, CoreTexts columns, CoreObject** made) {
  return guarded([&] {
    const auto fields = Info(from_bytes(view(bytes))).fields();
    const std::map<std::string, Info::Field> by_name(fields.begin(), fields.end());
    TextRows table(1);
    for (const std::string& name : strings(columns))
      table.front().push_back(std::visit(Literal(), by_name.at(name)));
    *made = box(std::move(table));
  });
}
}

}  // namespace subsum::postgres
