#include "ingest/bytes/quotes.h"

#include <algorithm>

#include "ingest/bytes/scan.h"

namespace subsum::detail {

Quotes::Quotes(std::string_view text, Dialect dialect, bool is_last) {
  thread_local std::vector<std::uint32_t> storage;
  const std::span<const std::uint32_t> quotes = find_bytes(text, '"', '"', storage);
  const auto separates = [&](char byte) {
    return byte == dialect.delimiter || byte == dialect.newline;
  };
  fields.reserve(quotes.size() / 2);

  for (auto quote = quotes.begin(); quote != quotes.end();) {
    const std::uint32_t open = *quote++;
    std::size_t start = open;
    while (dialect.padded && start > 0 && text[start - 1] == ' ') --start;
    if (start > 0 && !separates(text[start - 1])) continue;
    while (quotes.end() - quote >= 2 && quote[1] == quote[0] + 1) quote += 2;  // Doubled quotes.

    // The field must end after the closing quote.
    std::size_t after = quote == quotes.end() ? text.size() : *quote + 1;
    while (dialect.padded && after < text.size() && text[after] == ' ') ++after;
    if (dialect.newline == '\n' && (text.substr(after, 2) == "\r\n" || text.substr(after) == "\r"))
      ++after;
    if (after == text.size() && !is_last) {
      unfinished = open;
      return;
    }
    if (quote != quotes.end() && (after == text.size() || separates(text[after]))) {
      fields.push_back({open, *quote++});
      continue;
    }
    const auto line_end =
        static_cast<std::uint32_t>(std::min(text.find(dialect.newline, open), text.size()));
    malformed.push_back(line_end);
    fields.push_back({open, line_end});
    quote = std::ranges::upper_bound(quotes, line_end);
  }
}

std::size_t Quotes::end_of_rows(std::string_view text, char newline) const {
  std::size_t end = unfinished.value_or(text.size());
  for (auto field = fields.rbegin();; ++field) {
    const std::size_t begin = field == fields.rend() ? 0 : field->close;
    const std::size_t found = text.substr(begin, end - begin).rfind(newline);
    if (found != std::string_view::npos) return begin + found + 1;
    if (field == fields.rend()) return 0;
    end = field->open;
  }
}

}  // namespace subsum::detail
