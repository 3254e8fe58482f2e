#pragma once

#include <array>
#include <cassert>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "ingest/bytes/byte_stream.h"
#include "ingest/bytes/quotes.h"
#include "ingest/bytes/scan.h"
#include "ingest/rows/source.h"
#include "ingest/sources/bookmark.h"

namespace subsum::detail {

constexpr std::size_t kChunkBytes = 256 << 10;
constexpr std::size_t kMaxRowBytes = 16 << 20;

[[noreturn]] void refuse_long_row(const std::string& file, std::uint64_t line, bool in_quotes);

/// How a text file's rows are delimited.
struct TextLayout {
  std::string name;  ///< The file's, for messages.
  Dialect dialect;
  bool quoted = false;  ///< Whether line breaks inside quoted fields are part of the row.
  std::uint64_t first_line = 1;
  std::string_view unit = "line";  ///< What messages call one of its lines.
  std::shared_ptr<Bookmark> bookmark = std::make_shared<Bookmark>();

  /// For a last row without a line end: the least growth at which it is left for later. That is
  /// kUnexpected if it is plainly cut short.
  std::function<Growth(std::string_view row)> leaves_open_row = [](std::string_view /*row*/) {
    return Growth::kLikely;
  };
};

/// Whole rows of text, each ending in a newline.
struct Chunk {
  /// This many bytes past the end are safe to read. Their values are arbitrary.
  static constexpr std::size_t kPadding = 64;

  std::vector<char> buffer;
  std::size_t size = 0;
  std::uint64_t first_line = 1;
  bool is_last = false;

  /// `newlines` counts only this chunk. The flags may also reflect the start of the next row.
  TextSummary summary;
  Quotes quotes;  ///< May also cover the start of the next row.

  [[nodiscard]] std::string_view text() const { return {buffer.data(), size}; }

  /// The file and the line of the byte at `offset`.
  [[nodiscard]] Location place_of(std::size_t offset, const TextLayout& layout) const;
};

using DecodeChunk = std::function<void(const Chunk&, Rows&)>;

/// Cuts a stream into chunks at row boundaries. Each piece calls `decode`, which must be safe on
/// several threads at once. It follows and moves the layout's bookmark.
std::unique_ptr<Source> chunk_source(std::unique_ptr<ByteStream> stream, TextLayout layout,
                                     ReadMonitor& monitor, DecodeChunk decode);

/// The same where a chunk's meaning depends on those before it. `prepare` sees them in order, and
/// gives each one's decoder. It may shorten a chunk and make it the last.
std::unique_ptr<Source> ordered_chunk_source(std::unique_ptr<ByteStream> stream, TextLayout layout,
                                             ReadMonitor& monitor,
                                             std::function<DecodeChunk(Chunk&)> prepare);

/// Calls `decode(line, row)` for each line of a chunk, without its line end, and flushes the rows.
/// `decode` returns false to skip a line, such as a blank one. It may put off its work until
/// `finish`, which comes before each flush.
template <typename Decode>
void decode_lines(const Chunk& chunk, const TextLayout& layout, Rows& rows, Decode decode,
                  const std::function<void()>& finish = {}) {
  assert(chunk.text().ends_with(layout.dialect.newline));
  std::array<std::size_t, Rows::kCapacity> starts{};
  const std::string_view text = chunk.text();
  for (std::size_t begin = 0; begin < text.size();) {
    std::size_t count = 0;
    while (count < Rows::kCapacity && begin < text.size()) {
      std::string_view line = text.substr(begin, text.find(layout.dialect.newline, begin) - begin);
      starts[count] = begin;
      begin += line.size() + 1;
      if (line.ends_with('\r')) line.remove_suffix(1);
      if (decode(line, count)) ++count;
    }
    if (finish) finish();
    rows.flush(count, [&](std::size_t row) { return chunk.place_of(starts[row], layout); });
  }
}

}  // namespace subsum::detail
