#include "ingest/logs/escapes.h"

#include <simdjson.h>

#include <charconv>
#include <string>

#include "ingest/bytes/text.h"

namespace subsum::detail {

std::string_view unescaped(std::string_view text, TextArena& arena) {
  if (text.find('\\') == std::string_view::npos) return text;
  std::string plain;
  for (std::string_view rest = text; !rest.empty();) {
    unsigned char byte = 0;
    const bool is_hex =
        rest.starts_with("\\x") && rest.size() >= 4 &&
        std::from_chars(rest.data() + 2, rest.data() + 4, byte, 16).ptr == rest.data() + 4;
    const bool is_pair = rest.starts_with("\\\"") || rest.starts_with("\\\\");
    plain += is_hex ? static_cast<char>(byte) : rest[is_pair ? 1 : 0];
    rest.remove_prefix(is_hex ? 4 : is_pair ? 2 : 1);
  }
  return is_utf8(plain) ? arena.copy(plain) : text;
}

std::string_view json_unescaped(std::string_view quoted, TextArena& arena) {
  const std::string_view inside = quoted.substr(1, quoted.size() - 2);
  if (inside.find('\\') == std::string_view::npos) return inside;
  thread_local simdjson::dom::parser parser;
  std::string_view plain;
  return parser.parse(quoted.data(), quoted.size()).get(plain) == simdjson::SUCCESS
             ? arena.copy(plain)
             : unescaped(inside, arena);
}

}  // namespace subsum::detail
