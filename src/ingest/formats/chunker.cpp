#include "ingest/formats/chunker.h"

#include <fmt/format.h>

#include <algorithm>
#include <mutex>
#include <utility>

#include "subsum/error.h"

namespace subsum::detail {
namespace {

// Reuses chunk buffers. Fresh memory costs a page fault every 4 KB, which takes longer than parsing
// those bytes.
class ChunkPool : public std::enable_shared_from_this<ChunkPool> {
 public:
  std::shared_ptr<Chunk> take() {
    auto chunk = std::make_unique<Chunk>();
    {
      const std::scoped_lock lock(mutex_);
      if (!buffers_.empty()) {
        chunk->buffer = std::move(buffers_.back());
        buffers_.pop_back();
      }
    }
    return {chunk.release(), [pool = shared_from_this()](Chunk* released) {
              pool->give_back(std::unique_ptr<Chunk>(released));
            }};
  }

 private:
  void give_back(std::unique_ptr<Chunk> chunk) {
    const std::scoped_lock lock(mutex_);
    if (chunk->buffer.size() <= 2 * kChunkBytes) buffers_.push_back(std::move(chunk->buffer));
  }

  std::mutex mutex_;
  std::vector<std::vector<char>> buffers_;
};

class ChunkSource : public Source {
 public:
  using Prepare = std::function<DecodeChunk(Chunk&)>;

  ChunkSource(std::unique_ptr<ByteStream> stream, TextLayout layout, ReadMonitor& monitor,
              Prepare prepare)
      : stream_(std::move(stream)),
        layout_(std::move(layout)),
        monitor_(monitor),
        prepare_(std::move(prepare)),
        line_(layout_.first_line) {}

  Piece next() override {
    std::shared_ptr<Chunk> chunk = pool_->take();
    const std::size_t filled = ended_ ? 0 : fill(*chunk);
    carried_.assign(chunk->buffer.data() + chunk->size, filled - chunk->size);
    if (chunk->size == 0) {
      if (monitor_.pause.stopped() && !carried_.empty())
        monitor_.note(fmt::format("{}, line {}: the row was not yet complete, and is left out",
                                  layout_.name, line_));
      return {};
    }
    chunk->first_line = line_;
    chunk->summary.newlines -=
        static_cast<std::size_t>(std::ranges::count(carried_, layout_.dialect.newline));
    line_ += chunk->summary.newlines;
    chunk->is_last = ended_;
    DecodeChunk decode = prepare_(*chunk);
    ended_ = chunk->is_last;
    return [decode = std::move(decode), chunk = std::move(chunk)](Rows& rows) {
      decode(*chunk, rows);
    };
  }

  [[nodiscard]] bool ended() const override { return ended_; }

 private:
  // Reads until the chunk has a whole row, or the stream ends or pauses. Returns the number of
  // bytes in the buffer, which may include the start of another row.
  std::size_t fill(Chunk& chunk) {
    const char newline = layout_.dialect.newline;
    std::vector<char>& buffer = chunk.buffer;
    std::size_t filled = 0;
    for (std::size_t wanted = std::max(kChunkBytes, 2 * carried_.size());; wanted *= 2) {
      wanted = std::min(wanted, kMaxRowBytes + 1);
      if (buffer.size() < wanted + 1 + Chunk::kPadding) buffer.resize(wanted + 1 + Chunk::kPadding);
      if (filled == 0) filled = carried_.copy(buffer.data(), carried_.size());
      filled += stream_->read(std::span(buffer).subspan(filled, wanted - filled));
      const bool is_short = filled < wanted;
      ended_ = is_short && stream_->ended();
      if (ended_ && filled > 0 && buffer[filled - 1] != newline) buffer[filled++] = newline;

      const std::string_view text(buffer.data(), filled);
      chunk.summary = summarize_text(text, newline);
      chunk.quotes = layout_.quoted && (chunk.summary.has_quote || layout_.dialect.has_escapes)
                         ? Quotes(text, layout_.dialect, ended_)
                         : Quotes();
      chunk.size = chunk.quotes.end_of_rows(text, newline);
      if (chunk.size > 0 || is_short) return filled;
      if (filled > kMaxRowBytes)
        refuse_long_row(layout_.name, line_, chunk.quotes.unfinished.has_value());
    }
  }

  std::unique_ptr<ByteStream> stream_;
  TextLayout layout_;
  ReadMonitor& monitor_;
  Prepare prepare_;
  std::uint64_t line_;
  std::string carried_;  // The unfinished row after the last chunk.
  bool ended_ = false;
  std::shared_ptr<ChunkPool> pool_ = std::make_shared<ChunkPool>();
};

}  // namespace

void refuse_long_row(const std::string& file, std::uint64_t line, bool in_quotes) {
  throw Error(fmt::format("{}, line {}: the row is longer than the limit of {} MB{}", file, line,
                          kMaxRowBytes >> 20,
                          in_quotes ? "; it opens a quote that is not closed" : ""));
}

std::string Chunk::place_of(std::size_t offset, const TextLayout& layout) const {
  return fmt::format("{}, {} {}", layout.name, layout.unit,
                     first_line + static_cast<std::uint64_t>(std::ranges::count(
                                      text().substr(0, offset), layout.dialect.newline)));
}

std::unique_ptr<Source> chunk_source(std::unique_ptr<ByteStream> stream, TextLayout layout,
                                     ReadMonitor& monitor, DecodeChunk decode) {
  return ordered_chunk_source(
      std::move(stream), std::move(layout), monitor,
      [shared = std::make_shared<const DecodeChunk>(std::move(decode))](Chunk& /*chunk*/) {
        return [shared](const Chunk& chunk, Rows& rows) { (*shared)(chunk, rows); };
      });
}

std::unique_ptr<Source> ordered_chunk_source(std::unique_ptr<ByteStream> stream, TextLayout layout,
                                             ReadMonitor& monitor, ChunkSource::Prepare prepare) {
  return std::make_unique<ChunkSource>(std::move(stream), std::move(layout), monitor,
                                       std::move(prepare));
}

}  // namespace subsum::detail
