// Results and infos as text.

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/text/numbers.h"
#include "base/text/utf8.h"
#include "subsum/info.h"
#include "subsum/table.h"

namespace subsum {
namespace {

std::string json_value(const Cell& cell, Result::Column::Role role) {
  if (std::holds_alternative<std::monostate>(cell)) return "null";
  if (const auto* text = std::get_if<std::string>(&cell)) return json_string(*text);
  if (const auto* real = std::get_if<double>(&cell); real != nullptr && std::isinf(*real))
    return *real > 0 ? "1e999" : "-1e999";
  return to_text(cell, role);
}

struct JsonField {
  std::string operator()(bool flag) const { return std::string(detail::spell_boolean(flag)); }
  std::string operator()(std::uint64_t seed) const { return json_string(std::to_string(seed)); }

  std::string operator()(const std::vector<std::string>& names) const {
    std::vector<std::string> items(names.size());
    std::ranges::transform(names, items.begin(), json_string);
    return fmt::format("[{}]", fmt::join(items, ", "));
  }

  std::string operator()(const auto& value) const {
    return json_value(value, Result::Column::Role::kValue);
  }
};

}  // namespace

std::string json_string(std::string_view text) {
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

std::string to_text(const Cell& cell, Result::Column::Role role) {
  if (const auto* text = std::get_if<std::string>(&cell)) return *text;
  if (const auto* integer = std::get_if<std::int64_t>(&cell)) return std::to_string(*integer);
  const auto* real = std::get_if<double>(&cell);
  if (real == nullptr) return {};
  std::string text = fmt::format("{}", *real == 0 ? 0.0 : *real);
  if (role == Result::Column::Role::kValue &&
      text.find_first_not_of("-0123456789") == std::string::npos)
    text += ".0";
  return text;
}

std::string to_json(const Result& result) {
  std::string json = "[";
  for (const auto& row : result.rows) {
    json += json.size() == 1 ? "\n{" : ",\n{";
    for (std::size_t column = 0; column < row.size(); ++column) {
      json +=
          fmt::format("{}{}: {}", column == 0 ? "" : ", ", json_string(result.columns[column].name),
                      json_value(row[column], result.columns[column].role));
    }
    json += '}';
  }
  return json + (result.rows.empty() ? "]\n" : "\n]\n");
}

std::string to_json(const Info& info) {
  std::vector<std::string> members;
  for (const auto& [name, field] : info.fields())
    members.push_back(json_string(name) + ": " + std::visit(JsonField(), field));
  return fmt::format("[\n{{{}}}\n]\n", fmt::join(members, ", "));
}

}  // namespace subsum
