#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/text/text_arena.h"
#include "ingest/bytes/quotes.h"

namespace subsum::detail {

/// The offsets of the delimiters and newlines that lie outside quoted fields.
std::span<const std::uint32_t> find_separators(std::string_view text, Dialect dialect,
                                               const Quotes& quotes,
                                               std::vector<std::uint32_t>& storage);

std::string_view undouble_quotes(std::string_view text, TextArena& arena);

std::string_view undo_backslashes(std::string_view field, bool is_quoted, TextArena& arena);

/// The value of a well-formed field: nothing if it is empty or \N, while `""` is empty text. A
/// value with doubled quotes or escapes is rewritten into `arena`; any other is a view of the
/// field.
inline std::optional<std::string_view> field_value(std::string_view field, Dialect dialect,
                                                   TextArena& arena) {
  if (field.empty() || field == "\\N") return std::nullopt;
  // Trimming a padded field can bare a quote that did not open it.
  const bool is_quoted =
      field.front() == '"' && dialect.has_quotes && field.size() > 1 && field.back() == '"';
  if (dialect.has_escapes) return undo_backslashes(field, is_quoted, arena);
  if (!is_quoted) return field;
  const std::string_view inside = field.substr(1, field.size() - 2);
  return std::ranges::find(inside, '"') == inside.end() ? inside : undouble_quotes(inside, arena);
}

constexpr std::size_t kMaxInputColumns = 100'000;

/// One row from the start of a file. `fields` is cut at kMaxInputColumns + 1, which is enough to
/// detect too many.
struct SampleRow {
  std::vector<std::string> fields;
  std::size_t end = 0;  ///< The offset of the next row.
  bool malformed = false;
};

/// Up to `limit` complete rows from the start of a file. `is_whole` says that `text` is the entire
/// file.
std::vector<SampleRow> sample_rows(std::string text, Dialect dialect, bool is_whole,
                                   std::size_t limit);

}  // namespace subsum::detail
