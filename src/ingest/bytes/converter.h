#pragma once

#include <memory>
#include <string>
#include <vector>

#include "ingest/bytes/byte_stream.h"

namespace subsum::detail {

/// The base of every stream that converts another. It buffers the input, and tells its end from a
/// pause.
class Converter : public ByteStream {
 public:
  Converter(std::unique_ptr<ByteStream> source, std::string name)
      : name_(std::move(name)), source_(std::move(source)) {}

  std::size_t read(std::span<char> buffer) final;
  [[nodiscard]] bool ended() const final { return has_converted_all_ && spill_.size() == spilled_; }

 protected:
  /// Takes bytes from the front of `in`, and returns the number written to `out`, which has room
  /// for any character. It may append to `spill()` instead.
  virtual std::size_t convert(std::span<char>& in, std::span<char> out) = 0;

  /// Called once all the input is converted. False if it is truncated. It may append to `spill()`.
  virtual bool finish() = 0;

  /// Output that has not been read yet.
  std::string& spill() { return spill_; }

  [[nodiscard]] const std::string& name() const { return name_; }
  [[noreturn]] void fail(std::string_view problem) const;

 private:
  bool refill();

  std::string name_;
  std::unique_ptr<ByteStream> source_;
  std::vector<char> input_ = std::vector<char>(128 << 10);
  std::span<char> pending_;
  std::string spill_;
  std::size_t spilled_ = 0;
  bool has_converted_all_ = false;
};

/// Makes a stream of this kind, whose output can be peeked at.
template <typename Kind, typename... Arguments>
std::unique_ptr<PeekableStream> stream_through(Arguments&&... arguments) {
  return std::make_unique<PeekableStream>(
      std::make_unique<Kind>(std::forward<Arguments>(arguments)...));
}

}  // namespace subsum::detail
