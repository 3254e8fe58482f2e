#include "ingest/chunker.h"

#include <fmt/format.h>

#include <algorithm>
#include <mutex>

#include "subsum/error.h"

namespace subsum::detail {

std::string Chunk::place_of(std::size_t offset, const std::string& file, char newline) const {
  return fmt::format("{}, line {}", file,
                     first_line + static_cast<std::uint64_t>(
                                      std::ranges::count(text().substr(0, offset), newline)));
}

// Fresh memory costs a page fault every 4 KB, which is more than parsing them does.
class Chunker::Pool {
 public:
  static std::shared_ptr<Chunk> take(const std::shared_ptr<Pool>& pool) {
    const std::scoped_lock lock(pool->mutex_);
    auto chunk = std::make_unique<Chunk>();
    if (!pool->buffers_.empty()) {
      chunk->buffer = std::move(pool->buffers_.back());
      pool->buffers_.pop_back();
    }
    return {chunk.release(),
            [pool](Chunk* released) { pool->give_back(std::unique_ptr<Chunk>(released)); }};
  }

 private:
  void give_back(std::unique_ptr<Chunk> chunk) {
    const std::scoped_lock lock(mutex_);
    if (chunk->buffer.size() <= 2 * kChunkBytes) buffers_.push_back(std::move(chunk->buffer));
  }

  std::mutex mutex_;
  std::vector<std::vector<char>> buffers_;
};

Chunker::Chunker(std::unique_ptr<ByteStream> stream, std::string name, Dialect dialect, bool quoted,
                 std::uint64_t first_line)
    : stream_(std::move(stream)),
      name_(std::move(name)),
      dialect_(dialect),
      quoted_(quoted),
      line_(first_line),
      pool_(std::make_shared<Pool>()) {}

std::shared_ptr<Chunk> Chunker::next() {
  if (ended_) return nullptr;
  std::shared_ptr<Chunk> chunk = Pool::take(pool_);
  std::vector<char>& buffer = chunk->buffer;
  std::size_t filled = 0;
  for (std::size_t wanted = std::max(kChunkBytes, 2 * carried_.size());; wanted *= 2) {
    wanted = std::min(wanted, kMaxRowBytes + 1);
    if (buffer.size() < wanted + 1 + Chunk::kPadding) buffer.resize(wanted + 1 + Chunk::kPadding);
    if (filled == 0) filled = carried_.copy(buffer.data(), carried_.size());
    filled += stream_->read(std::span(buffer).subspan(filled, wanted - filled));
    ended_ = filled < wanted;
    if (filled == 0) return nullptr;
    if (ended_ && buffer[filled - 1] != dialect_.newline) buffer[filled++] = dialect_.newline;

    const std::string_view text(buffer.data(), filled);
    chunk->census = take_census(text, dialect_.newline);
    chunk->quotes = quoted_ && chunk->census.has_quote ? Quotes(text, dialect_, ended_) : Quotes();
    chunk->size = chunk->quotes.end_of_rows(text, dialect_.newline);
    if (chunk->size > 0) break;
    if (filled > kMaxRowBytes) refuse_long_row(*chunk);
  }
  carried_.assign(buffer.data() + chunk->size, filled - chunk->size);
  chunk->census.newlines -=
      static_cast<std::size_t>(std::ranges::count(carried_, dialect_.newline));
  chunk->first_line = line_;
  line_ += chunk->census.newlines;
  return chunk;
}

void Chunker::refuse_long_row(const Chunk& chunk) const {
  throw Error(fmt::format("{}, line {}: the row is longer than the limit of {} MB{}", name_, line_,
                          kMaxRowBytes >> 20,
                          chunk.quotes.unfinished ? "; it opens a quote that is not closed" : ""));
}

}  // namespace subsum::detail
