#include "ingest/formats/csv_fields.h"

#include <algorithm>
#include <utility>

#include "base/text/utf8.h"
#include "ingest/bytes/scan.h"

namespace subsum::detail {

std::span<const std::uint32_t> find_separators(std::string_view text, Dialect dialect,
                                               const Quotes& quotes,
                                               std::vector<std::uint32_t>& storage) {
  const std::span<std::uint32_t> all =
      find_bytes(text, dialect.delimiter, dialect.newline, storage);
  if (quotes.fields.empty()) return all;
  std::size_t kept = 0;
  auto field = quotes.fields.begin();
  for (const std::uint32_t offset : all) {
    while (field != quotes.fields.end() && field->close <= offset) ++field;
    if (field == quotes.fields.end() || offset < field->open) all[kept++] = offset;
  }
  return all.first(kept);
}

std::string_view undouble_quotes(std::string_view text, TextArena& arena) {
  char* const begin = arena.allocate(text.size());
  char* out = begin;
  for (std::size_t at = 0; at < text.size(); at += text[at] == '"' ? 2 : 1) *out++ = text[at];
  return {begin, out};
}

// The escapes of MySQL and of PostgreSQL's COPY. Any other byte stands for itself.
std::string_view undo_backslashes(std::string_view field, bool is_quoted, TextArena& arena) {
  constexpr std::string_view kLetters = "0btnvfrZ";
  constexpr std::string_view kBytes("\0\b\t\n\v\f\r\x1a", 8);
  if (is_quoted) field = field.substr(1, field.size() - 2);
  char* const begin = arena.allocate(field.size());
  char* out = begin;
  for (std::size_t at = 0; at < field.size(); ++at) {
    const bool is_escape =
        at + 1 < field.size() && (field[at] == '\\' || (is_quoted && field[at] == '"'));
    const std::size_t letter = is_escape ? kLetters.find(field[++at]) : std::string_view::npos;
    *out++ = letter == std::string_view::npos ? field[at] : kBytes[letter];
  }
  return {begin, out};
}

std::vector<SampleRow> sample_rows(std::string text, Dialect dialect, bool is_whole,
                                   std::size_t limit) {
  const std::size_t original_size = text.size();
  if (is_whole && !text.empty() && text.back() != dialect.newline) text += dialect.newline;
  const Quotes quotes(text, dialect, is_whole);
  text.resize(quotes.end_of_rows(text, dialect.newline));

  std::vector<SampleRow> rows;
  SampleRow row;
  TextArena arena;
  std::vector<std::uint32_t> storage;
  std::uint32_t begin = 0;
  for (const std::uint32_t separator : find_separators(text, dialect, quotes, storage)) {
    if (rows.size() == limit) break;
    const bool ends_row = text[separator] == dialect.newline;
    const bool has_return = ends_row && separator > begin && text[separator - 1] == '\r';
    const std::string_view field(&text[begin], &text[separator - (has_return ? 1 : 0)]);
    row.malformed = std::ranges::binary_search(quotes.malformed, separator);
    if (row.fields.size() <= kMaxInputColumns) {
      row.fields.emplace_back(
          row.malformed
              ? field
              : field_value(dialect.padded ? trimmed(field) : field, dialect, arena).value_or(""));
    }
    begin = separator + 1;
    if (ends_row) {
      row.end = std::min<std::size_t>(begin, original_size);
      rows.push_back(std::exchange(row, {}));
    }
  }
  return rows;
}

}  // namespace subsum::detail
