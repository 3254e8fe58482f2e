#include "ingest/bytes/byte_stream.h"

#include <fcntl.h>
#include <sys/ioctl.h>

#include <thread>

namespace subsum::detail {
namespace {

class FileStream : public ByteStream {
 public:
  FileStream(File file, ReadMonitor& monitor)
      : file_(std::move(file)), monitor_(monitor), may_wait_(!file_.size()) {
    // Enlarge the pipe: at the default 64 KB, writer and reader keep waiting for each other. The
    // call fails harmlessly on anything but a pipe.
    if (may_wait_) fcntl(file_.descriptor(), F_SETPIPE_SZ, 1 << 20);
  }

  std::size_t read(std::span<char> buffer) override {
    const Pause& pause = monitor_.pause;
    std::size_t filled = 0;
    while (filled < buffer.size() && !ended_) {
      std::span<char> room = buffer.subspan(filled);
      if (may_wait_ ? !pause.wait_for(file_) : pause.stopped())
        room = room.first(std::min(room.size(), left_to_drain()));
      if (room.empty()) break;
      const std::size_t count = file_.read_some(room);
      if (bytes_to_drain_) *bytes_to_drain_ -= count;
      filled += count;
      // An end after a stop does not count: Ctrl-C also kills the writer, perhaps in mid-row.
      ended_ = count == 0 && !pause.stopped();
      if (count == 0 || (may_wait_ && pause.past_deadline() && !pause.stopped())) break;
    }
    monitor_.bytes += filled;
    return filled;
  }

  [[nodiscard]] bool ended() const override { return ended_; }

 private:
  // How many more bytes to read after a stop: those that were already in the pipe, which would
  // otherwise be dropped.
  std::size_t left_to_drain() {
    if (!monitor_.pause.stopped() || !may_wait_) return 0;
    int waiting = 0;
    if (!bytes_to_drain_)
      bytes_to_drain_ = ioctl(file_.descriptor(), FIONREAD, &waiting) == 0
                            ? static_cast<std::size_t>(waiting)
                            : 0;
    return *bytes_to_drain_;
  }

  File file_;
  ReadMonitor& monitor_;
  bool may_wait_;
  bool ended_ = false;
  std::optional<std::size_t> bytes_to_drain_;
};

}  // namespace

std::unique_ptr<ByteStream> stream_of(File file, ReadMonitor& monitor) {
  return std::make_unique<FileStream>(std::move(file), monitor);
}

std::size_t read_whole(ByteStream& stream, std::span<char> buffer, const Pause& pause) {
  std::size_t filled = stream.read(buffer);
  while (filled < buffer.size() && !stream.ended() && !pause.stopped()) {
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
    filled += stream.read(buffer.subspan(filled));
  }
  return filled;
}

File spooled(ByteStream& stream, const Pause& pause) {
  File file = File::temporary();
  std::string buffer(1 << 20, '\0');
  while (const std::size_t count = read_whole(stream, buffer, pause))
    file.write({buffer.data(), count});
  return file;
}

std::size_t PeekableStream::read_rest(std::span<char> buffer) {
  if (buffer.empty() || rest_ended_) return 0;
  const std::size_t count = rest_->read(buffer);
  rest_ended_ = count < buffer.size() && rest_->ended();
  return count;
}

std::string_view PeekableStream::peek(std::size_t size) {
  if (const std::size_t held = front_.size(); held < size && !rest_ended_) {
    front_.resize(size);
    front_.resize(held + read_rest(std::span(front_).subspan(held)));
  }
  return std::string_view(front_).substr(0, size);
}

std::size_t PeekableStream::read(std::span<char> buffer) {
  const std::size_t count = front_.copy(buffer.data(), buffer.size());
  skip(count);
  return count + read_rest(buffer.subspan(count));
}

}  // namespace subsum::detail
