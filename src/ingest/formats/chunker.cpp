#include "ingest/formats/chunker.h"

#include <fmt/format.h>

#include <algorithm>
#include <mutex>
#include <utility>

#include "ingest/bytes/text.h"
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
        bookmark_(*layout_.bookmark),
        line_(bookmark_.next_line) {
    line_ = bookmark_.first_line = layout_.first_line;
  }

  Piece next() override {
    std::shared_ptr<Chunk> chunk = pool_->take();
    const std::size_t filled = ended_ ? 0 : fill(*chunk);
    const bool was_read_before = line_ < bookmark_.resume_at;
    if (was_read_before) cut_at_bookmark(*chunk);
    carried_.assign(chunk->buffer.data() + chunk->size, filled - chunk->size);
    if (chunk->size == 0) {
      if ((has_left_row_ && !was_read_before) || (monitor_.pause.stopped() && !carried_.empty()))
        monitor_.note(fmt::format("{}, line {}: the row was not yet complete, and is left out",
                                  layout_.name, line_));
      return {};
    }
    chunk->first_line = line_;
    chunk->summary.newlines -=
        static_cast<std::size_t>(std::ranges::count(carried_, layout_.dialect.newline));
    chunk->is_last = ended_;
    const std::size_t size = chunk->size;
    DecodeChunk decode = prepare_(*chunk);
    if (chunk->size < size) bookmark_.end = SourceRecord::End::kUnread;
    line_ += chunk->summary.newlines;
    ended_ = chunk->is_last;
    if (was_read_before) return [](Rows& /*rows*/) {};
    return [decode = std::move(decode), chunk = std::move(chunk)](Rows& rows) {
      decode(*chunk, rows);
    };
  }

  [[nodiscard]] bool ended() const override { return ended_; }

 private:
  void cut_at_bookmark(Chunk& chunk) {
    if (chunk.summary.newlines <= bookmark_.resume_at - line_) return;
    std::size_t end = 0;
    for (std::uint64_t line = line_; line < bookmark_.resume_at && end < chunk.size; ++line)
      end = chunk.text().find(layout_.dialect.newline, end) + 1;
    ended_ &= end == chunk.size;
    chunk.size = end;
  }

  [[nodiscard]] Quotes quotes_in(std::string_view text, const TextSummary& summary,
                                 bool is_last) const {
    return layout_.quoted && (summary.has_quote || layout_.dialect.has_escapes)
               ? Quotes(text, layout_.dialect, is_last)
               : Quotes();
  }

  // Ends the file's last row, which has no line end, or takes it off. Returns the new size.
  std::size_t close_or_leave_last_row(std::vector<char>& buffer, std::size_t filled) {
    const char newline = layout_.dialect.newline;
    const std::string_view text(buffer.data(), filled);
    const std::size_t whole =
        quotes_in(text, summarize_text(text, newline), false).end_of_rows(text, newline);
    const std::string_view row = text.substr(whole);
    has_left_row_ = !row.ends_with('\r') && !without_leading_blanks(row).empty() &&
                    bookmark_.growth >= layout_.leaves_open_row(row);
    bookmark_.end = has_left_row_ ? SourceRecord::End::kUnread : SourceRecord::End::kOpenLine;
    if (has_left_row_) return whole;
    buffer[filled] = newline;
    return filled + 1;
  }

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
      if (ended_ && filled > 0 && buffer[filled - 1] != newline)
        filled = close_or_leave_last_row(buffer, filled);

      const std::string_view text(buffer.data(), filled);
      chunk.summary = summarize_text(text, newline);
      chunk.quotes = quotes_in(text, chunk.summary, ended_);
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
  Bookmark& bookmark_;
  std::uint64_t& line_;  // The bookmark's next one.
  std::string carried_;  // The unfinished row after the last chunk.
  bool ended_ = false;
  bool has_left_row_ = false;
  std::shared_ptr<ChunkPool> pool_ = std::make_shared<ChunkPool>();
};

}  // namespace

void refuse_long_row(const std::string& file, std::uint64_t line, bool in_quotes) {
  throw Error(fmt::format("{}, line {}: the row is longer than the limit of {} MB{}", file, line,
                          kMaxRowBytes >> 20,
                          in_quotes ? "; it opens a quote that is not closed" : ""));
}

Location Chunk::place_of(std::size_t offset, const TextLayout& layout) const {
  const std::uint64_t line =
      first_line + summarize_text(text().substr(0, offset), layout.dialect.newline).newlines;
  return {fmt::format("{}, {} {}", layout.name, layout.unit, line), line};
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
