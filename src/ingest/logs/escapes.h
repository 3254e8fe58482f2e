#pragma once

#include <string_view>

#include "base/text/text_arena.h"

namespace subsum::detail {

/// The position of the first `quote` from `begin` on that no backslash escapes, or npos.
inline std::size_t closing_quote(std::string_view text, std::size_t begin, char quote = '"') {
  for (std::size_t close = text.find(quote, begin); close != std::string_view::npos;
       close = text.find(quote, close + 1)) {
    std::size_t backslashes = 0;
    while (close - backslashes > begin && text[close - backslashes - 1] == '\\') ++backslashes;
    if (backslashes % 2 == 0) return close;
  }
  return std::string_view::npos;
}

/// Undoes the \", \\ and \xHH of servers. Text that would then not be UTF-8 keeps its escapes.
std::string_view unescaped(std::string_view text, TextArena& arena);

/// What is inside a string in quotes, with the escapes of JSON, or else those of servers, undone.
std::string_view json_unescaped(std::string_view quoted, TextArena& arena);

}  // namespace subsum::detail
