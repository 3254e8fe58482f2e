#include "ingest/sources/content.h"

#include <algorithm>

#include "ingest/bytes/decoding.h"

namespace subsum::detail {
namespace {

constexpr std::size_t kBlockBytes = 128 << 10;
constexpr std::size_t kMostKeptInMemory = 1 << 20;
constexpr std::size_t kTailBytes = 256;

// It leaves the file's own position alone.
class PositionedStream : public ByteStream {
 public:
  explicit PositionedStream(std::shared_ptr<const File> file) : file_(std::move(file)) {}

  std::size_t read(std::span<char> buffer) override {
    const std::size_t count = file_->read_at(offset_, buffer);
    offset_ += count;
    return count;
  }

  [[nodiscard]] bool ended() const override { return true; }

 private:
  std::shared_ptr<const File> file_;
  std::uint64_t offset_ = 0;
};

}  // namespace

class Content::Reader : public ByteStream {
 public:
  explicit Reader(std::shared_ptr<Content> content) : content_(std::move(content)) {}

  std::size_t read(std::span<char> buffer) override { return content_->read(buffer); }

  [[nodiscard]] bool ended() const override {
    return content_->has_ended_ && content_->read_ >= content_->kept_;
  }

 private:
  std::shared_ptr<Content> content_;
};

std::unique_ptr<PeekableStream> Content::reader_of(std::shared_ptr<Content> content) {
  return std::make_unique<PeekableStream>(std::make_unique<Reader>(std::move(content)));
}

std::size_t Content::pull(std::span<char> buffer) {
  if (has_ended_ || buffer.empty()) return 0;
  const std::string_view bytes(buffer.data(), stream_->read(buffer));
  has_ended_ = bytes.size() < buffer.size() && stream_->ended();
  if (!is_looking_) return bytes.size();
  if (!file_ && !kept_rest_ && kept_ >= kMostKeptInMemory) kept_rest_.emplace(File::temporary());
  if (kept_rest_) {
    kept_rest_->write(bytes);
  } else {
    kept_start_ += bytes;
  }
  kept_ += bytes.size();
  return bytes.size();
}

std::size_t Content::read_kept(std::uint64_t offset, std::span<char> buffer) const {
  if (offset >= kept_) return 0;
  const std::size_t count =
      offset < kept_start_.size() ? kept_start_.copy(buffer.data(), buffer.size(), offset) : 0;
  if (!kept_rest_ || count == buffer.size()) return count;
  return count + kept_rest_->read_at(offset + count - kept_start_.size(), buffer.subspan(count));
}

std::size_t Content::read(std::span<char> buffer) {
  std::size_t count = read_kept(read_, buffer);
  count += pull(buffer.subspan(count));
  read_ += count;
  const std::string_view bytes(buffer.data(), count);
  const std::size_t held = std::min(count, kTailBytes);
  const std::size_t released = tail_.size() - std::min(tail_.size(), kTailBytes - held);
  fingerprinter_.add(std::string_view(tail_).substr(0, released));
  fingerprinter_.add(bytes.substr(0, count - held));
  tail_.erase(0, released).append(bytes.substr(count - held));
  return count;
}

std::string_view Content::look_further() {
  block_.resize(kBlockBytes);
  std::size_t count = read_kept(looked_at_, block_);
  if (count == 0 && (!file_ || has_ended_ || kept_ < kMostKeptInMemory)) {
    count = pull(block_);
  } else if (count == 0) {
    if (!second_) {
      second_ = content_of(file_);
      std::string passed(looked_at_, '\0');
      second_->read(passed);
    }
    count = second_->read(block_);
  }
  looked_at_ += count;
  return {block_.data(), count};
}

bool Content::has_looked_at_all() const { return second_ ? second_->ended() : has_ended_; }

void Content::stop_looking() {
  is_looking_ = false;
  second_.reset();
}

Fingerprint Content::fingerprint(bool is_json_list) const {
  std::string_view tail = tail_;
  const std::size_t last = tail.find_last_not_of("} \t\r\n");
  if (is_json_list && last != std::string_view::npos && last > 0 && tail[last] == ']')
    tail = tail.substr(0, tail.find_last_not_of(" \t\r\n", last - 1) + 1);
  Fingerprinter all = fingerprinter_;
  all.add(tail);
  return all.fingerprint();
}

std::uint32_t Content::ending() const {
  Fingerprinter own;
  own.add(tail_);
  return own.fingerprint().is_plain() ? 0 : short_digest(tail_);
}

std::unique_ptr<PeekableStream> content_of(std::shared_ptr<const File> file) {
  static const Pause never;
  const std::string name = file->name();
  auto stream = decompressed(
      std::make_unique<PeekableStream>(std::make_unique<PositionedStream>(std::move(file))), name,
      never);
  while (starts_with_hole(*stream)) skip_some_of_hole(*stream);
  return stream;
}

Fingerprint fingerprint_of_start(const std::string& path, std::uint64_t size, std::uint64_t line) {
  const auto stream = content_of(std::make_shared<const File>(path));
  Fingerprinter start;
  std::string block(kBlockBytes, '\0');
  while (size > 0 && line > 1 && !stream->ended()) {
    std::string_view bytes(block.data(),
                           stream->read(std::span(block).first(std::min(size, block.size()))));
    for (std::size_t at = 0; at < bytes.size(); ++at) {
      if (bytes[at] == '\n' && --line == 1) bytes = bytes.substr(0, at + 1);
    }
    start.add(bytes);
    size -= bytes.size();
  }
  return start.fingerprint();
}

}  // namespace subsum::detail
