#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "ingest/byte_stream.h"
#include "ingest/quotes.h"
#include "ingest/scan.h"

namespace subsum::detail {

constexpr std::size_t kChunkBytes = 256 << 10;
constexpr std::size_t kMaxRowBytes = 16 << 20;

/// Whole rows of text, each ending in a newline.
struct Chunk {
  /// Bytes past the end that may be read, though they mean nothing.
  static constexpr std::size_t kPadding = 64;

  std::vector<char> buffer;
  std::size_t size = 0;
  std::uint64_t first_line = 1;
  Census census;  ///< May also cover the start of the next row.
  Quotes quotes;  ///< Likewise.

  [[nodiscard]] std::string_view text() const { return {buffer.data(), size}; }

  /// For messages: the file and the line of the byte at `offset`.
  [[nodiscard]] std::string place_of(std::size_t offset, const std::string& file,
                                     char newline) const;
};

/// Cuts a stream of text into chunks at row boundaries.
class Chunker {
 public:
  /// If `quoted`, line breaks inside quoted fields do not end a row.
  Chunker(std::unique_ptr<ByteStream> stream, std::string name, Dialect dialect, bool quoted,
          std::uint64_t first_line);

  /// The next chunk, or null at the end. Its memory is reused once it is released.
  std::shared_ptr<Chunk> next();

 private:
  class Pool;

  [[noreturn]] void refuse_long_row(const Chunk& chunk) const;

  std::unique_ptr<ByteStream> stream_;
  std::string name_;
  Dialect dialect_;
  bool quoted_;
  std::uint64_t line_;
  std::string carried_;  // The unfinished row after the last chunk.
  bool ended_ = false;
  std::shared_ptr<Pool> pool_;
};

}  // namespace subsum::detail
