#include "ingest/byte_stream.h"

namespace subsum::detail {
namespace {

class FileStream : public ByteStream {
 public:
  FileStream(File file, std::atomic<std::uint64_t>& bytes_read)
      : file_(std::move(file)), bytes_read_(bytes_read) {}

  std::size_t read(std::span<char> buffer) override {
    // A terminal would wait for a second end-of-file.
    if (ended_) return 0;
    const std::size_t count = file_.read(buffer);
    ended_ = count < buffer.size();
    bytes_read_ += count;
    return count;
  }

 private:
  File file_;
  std::atomic<std::uint64_t>& bytes_read_;
  bool ended_ = false;
};

class PrefixedStream : public ByteStream {
 public:
  PrefixedStream(std::string prefix, std::unique_ptr<ByteStream> rest)
      : prefix_(std::move(prefix)), rest_(std::move(rest)) {}

  std::size_t read(std::span<char> buffer) override {
    const std::size_t count = prefix_.copy(buffer.data(), buffer.size(), used_);
    used_ += count;
    return count == buffer.size() ? count : count + rest_->read(buffer.subspan(count));
  }

 private:
  std::string prefix_;
  std::size_t used_ = 0;
  std::unique_ptr<ByteStream> rest_;
};

}  // namespace

std::unique_ptr<ByteStream> stream_of(File file, std::atomic<std::uint64_t>& bytes_read) {
  return std::make_unique<FileStream>(std::move(file), bytes_read);
}

std::string peek(std::unique_ptr<ByteStream>& stream, std::size_t size) {
  std::string front(size, '\0');
  front.resize(stream->read(front));
  stream = std::make_unique<PrefixedStream>(front, std::move(stream));
  return front;
}

void skip(ByteStream& stream, std::size_t size) {
  std::string dropped(size, '\0');
  stream.read(dropped);
}

}  // namespace subsum::detail
