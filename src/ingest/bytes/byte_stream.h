#pragma once

#include <cassert>
#include <memory>
#include <span>
#include <string>

#include "base/system/file.h"
#include "ingest/bytes/read_monitor.h"

namespace subsum::detail {

/// A sequence of bytes that is read once.
class ByteStream {
 public:
  virtual ~ByteStream() = default;

  /// Fills `buffer` and returns the number of bytes read. They are fewer only if the stream has
  /// ended, or if a Pause cut the wait for more short.
  virtual std::size_t read(std::span<char> buffer) = 0;

  /// After a short read: true if the stream has ended, false if it was only paused.
  [[nodiscard]] virtual bool ended() const = 0;
};

/// The bytes of a file. `monitor` must outlive the stream.
std::unique_ptr<ByteStream> stream_of(File file, ReadMonitor& monitor);

/// For formats that cannot be left half read: the same as `read`, but it waits out a pause.
std::size_t read_whole(ByteStream& stream, std::span<char> buffer, const Pause& pause);

/// Copies the rest of a stream to a temporary file, likewise.
File spooled(ByteStream& stream, const Pause& pause);

/// A stream whose front can be looked at before it is read.
class PeekableStream : public ByteStream {
 public:
  explicit PeekableStream(std::unique_ptr<ByteStream> rest) : rest_(std::move(rest)) {}

  /// The first `size` bytes, without consuming them, or fewer at the end or a pause. They are valid
  /// until the next call.
  std::string_view peek(std::size_t size);

  /// True if the stream has nothing more than has been peeked at.
  [[nodiscard]] bool seen_whole() const { return rest_ended_; }

  /// Drops bytes that have been peeked at.
  void skip(std::size_t size) {
    assert(size <= front_.size());
    front_.erase(0, size);
  }

  std::size_t read(std::span<char> buffer) override;
  [[nodiscard]] bool ended() const override { return rest_ended_ && front_.empty(); }

 private:
  std::size_t read_rest(std::span<char> buffer);

  std::string front_;
  std::unique_ptr<ByteStream> rest_;
  bool rest_ended_ = false;
};

}  // namespace subsum::detail
