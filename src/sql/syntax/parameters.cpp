#include "sql/syntax/parameters.h"

#include <fmt/format.h>

#include <cmath>

#include "base/text/names.h"
#include "base/text/numbers.h"
#include "sql/bind/number_text.h"
#include "sql/syntax/tokens.h"

namespace subsum::detail {
namespace {

// Values that SQL has no type for are spelled as keys are.
Cell cell_of(const TypedValue& value) {
  if (const auto* integer = std::get_if<std::int64_t>(&value)) return *integer;
  if (const auto* real = std::get_if<double>(&value)) return *real;
  if (const auto* real = std::get_if<float>(&value)) return *real;
  if (const auto* exact = std::get_if<Decimal>(&value)) return number_from(*spell_key(*exact));
  const auto text = spell_key(value);
  return text ? Cell(*text) : Cell();
}

std::string literal_of(const Cell& cell) {
  if (const auto* integer = std::get_if<std::int64_t>(&cell)) return fmt::format("{}", *integer);
  if (const auto* real = std::get_if<double>(&cell); real != nullptr && !std::isnan(*real)) {
    return std::isinf(*real) ? (*real > 0 ? "1e999" : "-1e999") : fmt::format("{:#}", *real);
  }
  const auto* text = std::get_if<std::string>(&cell);
  if (text == nullptr) return "NULL";
  const bool needs_hexadecimal =
      text->find('\0') != std::string::npos || lower_case(*text).starts_with(kReservedPrefix);
  std::string quoted = "'";
  for (const char byte : *text) {
    quoted += needs_hexadecimal ? fmt::format("{:02x}", static_cast<unsigned char>(byte))
                                : std::string(byte == '\'' ? 2 : 1, byte);
  }
  return needs_hexadecimal ? "CAST(x" + quoted + "' AS TEXT)" : quoted + "'";
}

}  // namespace

std::string bind_parameters(std::string_view sql, const Parameters& parameters) {
  const std::vector<TypedValue>& positional = parameters.positional;
  const std::map<std::string, TypedValue>& named = parameters.named;
  std::string bound;
  const char* copied = sql.data();
  std::int64_t highest = 0;
  any_token(tokenize(sql), [&](const Token& token) {
    if (token.kind != Token::kParameter) return false;
    const TypedValue* value = nullptr;
    if (token.text.front() == '?') {
      const std::int64_t number =
          token.text == "?" ? highest + 1 : canonical_integer(token.text.substr(1)).value_or(0);
      highest = std::max(highest, number);
      if (number >= 1 && number <= std::ssize(positional))
        value = &positional[static_cast<std::size_t>(number - 1)];
    } else if (const auto found = named.find(token.text.substr(1)); found != named.end()) {
      value = &found->second;
    }
    if (value == nullptr)
      throw UsageError(fmt::format("the parameter {} has no value",
                                   token.text == "?" ? fmt::format("?{}", highest) : token.text));
    // The spaces keep a minus sign from joining another into a comment.
    bound.append(copied, token.source.data()).append(" " + literal_of(cell_of(*value)) + " ");
    copied = token.source.data() + token.source.size();
    return false;
  });
  if (highest < std::ssize(positional))
    throw UsageError(fmt::format("the SQL has {} parameters, but {} values were given", highest,
                                 positional.size()));
  return bound.append(copied, sql.data() + sql.size());
}

}  // namespace subsum::detail
