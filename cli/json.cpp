#include "json.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/text/utf8.h"
#include "output.h"

namespace subsum::cli {
namespace {

// A byte that is not UTF-8 becomes a lone surrogate, as Python's surrogateescape spells it.
std::string json_text(std::string_view text) {
  std::string json = "\"";
  while (!text.empty()) {
    const auto [code, size] = detail::first_character(text);
    if (size == 0) {
      json += fmt::format("\\udc{:02x}", static_cast<unsigned char>(text.front()));
    } else if (code == '"' || code == '\\') {
      json += {'\\', text.front()};
    } else if (detail::is_control(code)) {
      json += fmt::format("\\u{:04x}", static_cast<std::uint32_t>(code));
    } else {
      json += text.substr(0, size);
    }
    text.remove_prefix(std::max<std::size_t>(size, 1));
  }
  return json + '"';
}

std::string json_value(const Cell& cell, Result::Column::Role role) {
  if (std::holds_alternative<std::monostate>(cell)) return "null";
  if (const auto* text = std::get_if<std::string>(&cell)) return json_text(*text);
  if (const auto* real = std::get_if<double>(&cell); real != nullptr && std::isinf(*real))
    return *real > 0 ? "1e999" : "-1e999";
  return spell(cell, role);
}

}  // namespace

std::string json_list(std::span<const std::string> texts) {
  std::vector<std::string> items(texts.size());
  std::ranges::transform(texts, items.begin(), json_text);
  return fmt::format("[{}]", fmt::join(items, ", "));
}

std::string to_json(const Result& result, const std::map<std::string, std::string>& fixed) {
  std::string json = "[";
  for (const auto& row : result.rows) {
    json += json.size() == 1 ? "\n{" : ",\n{";
    for (std::size_t column = 0; column < row.size(); ++column) {
      const auto& [name, role] = result.columns[column];
      json += fmt::format("{}{}: {}", column == 0 ? "" : ", ", json_text(name),
                          fixed.contains(name) ? fixed.at(name) : json_value(row[column], role));
    }
    json += '}';
  }
  return json + (result.rows.empty() ? "]\n" : "\n]\n");
}

}  // namespace subsum::cli
