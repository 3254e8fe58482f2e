#pragma once

#include <algorithm>
#include <string_view>

// Small steps through text, which the readers share.
namespace subsum::detail {

bool is_utf8(std::string_view text);

/// Takes the first line off some text, and returns it without its line end.
inline std::string_view take_line(std::string_view& text, char newline = '\n') {
  std::string_view line = text.substr(0, text.find(newline));
  text.remove_prefix(std::min(line.size() + 1, text.size()));
  if (line.ends_with('\r')) line.remove_suffix(1);
  return line;
}

/// Without the spaces, tabs and line ends at its start.
inline std::string_view without_leading_blanks(std::string_view text) {
  return text.substr(std::min(text.find_first_not_of(" \t\r\n"), text.size()));
}

/// Files that were joined have a UTF-8 byte-order mark where each of them starts.
inline std::string_view without_byte_order_mark(std::string_view text) {
  return text.substr(text.starts_with("\xef\xbb\xbf") ? 3 : 0);
}

}  // namespace subsum::detail
