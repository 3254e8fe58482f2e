#pragma once

#include <exception>
#include <memory>
#include <string>
#include <vector>

#include "ingest/bytes/byte_stream.h"

struct archive;
struct archive_entry;

namespace subsum::detail {

/// libarchive, reading a stream or a file. It cannot leave off in the middle of its input, so it
/// waits out a pause. Its methods throw Error for damaged or truncated data.
class Unpacker {
 public:
  enum class Format : std::uint8_t { kCompressed, kTar };

  /// It borrows the pause.
  Unpacker(std::unique_ptr<ByteStream> source, Format format, std::string name, const Pause& pause);

  /// For a zip archive, whose index is at its end. It also borrows the file.
  Unpacker(const File& zip, std::string name, const Pause& pause);

  Unpacker(const Unpacker&) = delete;
  Unpacker& operator=(const Unpacker&) = delete;
  ~Unpacker() = default;

  /// Goes to the next entry, which is valid until the one after. A null pointer if there is none,
  /// or after a stop. Compressed data is one entry.
  archive_entry* next_entry();

  /// Reads the entry as ByteStream::read does.
  std::size_t read(std::span<char> buffer);
  [[nodiscard]] bool entry_ended() const { return entry_ended_; }

  /// How far it is in its input.
  [[nodiscard]] std::int64_t position() const;

 private:
  Unpacker(std::string name, std::string_view kind, const Pause& pause);

  std::int64_t refill(const void** bytes) noexcept;

  // False after a stop, which cuts the input short. Throws if libarchive has failed otherwise.
  bool check(std::int64_t status);
  [[noreturn]] void fail(std::string_view problem) const;

  std::string name_;
  std::string_view kind_;  // For messages.
  const Pause& pause_;
  std::unique_ptr<ByteStream> source_;
  Format format_ = Format::kCompressed;
  std::vector<char> input_;
  std::int64_t bytes_given_ = 0;
  std::exception_ptr thrown_;  // By the source. It must not pass through libarchive.
  bool is_cut_ = false;        // A stop has cut the input short.
  bool is_drained_ = false;
  bool entry_ended_ = false;
  std::unique_ptr<archive, int (*)(archive*)> handle_;
};

}  // namespace subsum::detail
