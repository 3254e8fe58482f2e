#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>

#include "sql/functions/cells.h"
#include "subsum/query.h"

namespace subsum {
namespace {

bool reads_as_column(const std::string& name) try {
  return std::ranges::all_of(
             name, [](unsigned char byte) { return std::isalnum(byte) != 0 || byte == '_'; }) &&
         columns_read(fmt::format("f({0}, 1) AND {0} = 1 AND {0} IS NULL", name)) ==
             std::vector(3, name);
} catch (const UsageError&) {
  return false;
}

}  // namespace

std::string sql_name(const std::string& name) {
  return reads_as_column(name) ? name : detail::sql::enclosed_in('"', name);
}

std::string sql_literal(const Cell& value) {
  if (std::holds_alternative<std::monostate>(value)) return "NULL";
  if (const auto* real = std::get_if<double>(&value); real != nullptr && !std::isfinite(*real))
    return std::isnan(*real) ? "NULL" : *real > 0 ? "1e999" : "-1e999";
  const auto* text = std::get_if<std::string>(&value);
  if (text == nullptr) return to_text(value, Result::Column::Role::kValue);
  if (printable(*text) == *text) return detail::sql::enclosed_in('\'', *text);
  std::string digits;
  for (const char byte : *text) digits += fmt::format("{:02x}", static_cast<unsigned char>(byte));
  return "CAST(x'" + digits + "' AS TEXT)";
}

}  // namespace subsum
