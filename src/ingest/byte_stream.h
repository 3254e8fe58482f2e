#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <span>
#include <string>

#include "system/file.h"

namespace subsum::detail {

/// A sequence of bytes that is read once.
class ByteStream {
 public:
  virtual ~ByteStream() = default;

  /// Fills `buffer` unless the stream ends first, and returns the number of bytes read.
  virtual std::size_t read(std::span<char> buffer) = 0;
};

/// The bytes of a file. Adds their number to `bytes_read`, which must outlive the stream.
std::unique_ptr<ByteStream> stream_of(File file, std::atomic<std::uint64_t>& bytes_read);

/// Returns up to `size` bytes from the front of `stream`, which will yield them again.
std::string peek(std::unique_ptr<ByteStream>& stream, std::size_t size);

/// Drops `size` bytes from the front of the stream.
void skip(ByteStream& stream, std::size_t size);

}  // namespace subsum::detail
