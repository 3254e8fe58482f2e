#include "ingest/bytes/quotes.h"

#include <algorithm>

#include "ingest/bytes/scan.h"

namespace subsum::detail {

Quotes::Quotes(std::string_view text, Dialect dialect, bool is_last) {
  if (dialect.has_escapes) find_with_escapes(text, dialect, is_last);
  if (dialect.has_escapes || !dialect.has_quotes) return;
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

void Quotes::find_with_escapes(std::string_view text, Dialect dialect, bool is_last) {
  const auto size = static_cast<std::uint32_t>(text.size());
  const auto separates = [&](std::uint32_t at) {
    return text[at] == dialect.delimiter || text[at] == dialect.newline;
  };
  bool starts_field = true;
  for (std::uint32_t at = 0; at < size;) {
    const std::uint32_t open = at;
    const bool is_quoted = text[at] == '"' && starts_field && dialect.has_quotes;
    starts_field = separates(at) || (starts_field && dialect.padded && text[at] == ' ');
    ++at;
    if (text[open] == '\\' && at + (is_last ? 1 : 0) < size) fields.push_back({open, ++at});
    if (!is_quoted) continue;
    while (at < size && (text[at] != '"' || text.substr(at, 2) == "\"\""))
      at += text[at] == '\\' || text[at] == '"' ? 2 : 1;
    std::uint32_t after = at + 1;
    while (after < size && ((dialect.padded && text[after] == ' ') ||
                            (text[after] == '\r' && dialect.newline == '\n')))
      ++after;
    if (after >= size && !is_last) {
      unfinished = open;
      return;
    }
    if (at < size && (after == size || separates(after))) {
      fields.push_back({open, at++});
    } else {
      at = static_cast<std::uint32_t>(std::min(text.find(dialect.newline, open), text.size()));
      malformed.push_back(at);
      fields.push_back({open, at});
    }
  }
}

std::optional<std::uint32_t> Quotes::swallowed_rows(std::string_view text, Dialect dialect,
                                                    std::size_t width) const {
  for (const auto [open, close] : fields) {
    if (width < 2 || close >= text.size() || text[open] != '"' ||
        text.substr(open, close - open).find(dialect.newline) == std::string_view::npos)
      continue;
    bool are_rows = true;
    for (std::size_t begin = text.rfind(dialect.newline, open) + 1; are_rows && begin <= close;) {
      const std::string_view line = text.substr(begin, text.find(dialect.newline, begin) - begin);
      are_rows = static_cast<std::size_t>(std::ranges::count(line, dialect.delimiter)) + 1 == width;
      begin += line.size() + 1;
    }
    if (are_rows) return open;
  }
  return std::nullopt;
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
