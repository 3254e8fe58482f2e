#pragma once

#include <memory>
#include <optional>
#include <string>

#include "ingest/bytes/byte_stream.h"
#include "ingest/sources/fingerprinter.h"

namespace subsum::detail {

/// The bytes of a source after decompression. They are fingerprinted as they are read, and can
/// first be looked through from their start, to tell whether they were read before.
class Content {
 public:
  /// `file` has the same content, if it is given. Without it, what is looked at must be kept.
  Content(std::unique_ptr<ByteStream> stream, std::shared_ptr<const File> file)
      : stream_(std::move(stream)), file_(std::move(file)) {}

  /// The stream for the one reader.
  static std::unique_ptr<PeekableStream> reader_of(std::shared_ptr<Content> content);

  /// The next bytes after those that were looked at, which are valid until the next call. There are
  /// none at the end or a pause.
  std::string_view look_further();
  [[nodiscard]] bool has_looked_at_all() const;
  void stop_looking();

  /// Of all that the reader has taken. A list's closing brackets are left out, since more records
  /// would take their place.
  [[nodiscard]] Fingerprint fingerprint(bool is_json_list) const;

  /// For `SourceRecord::ending`, once the reader has taken all.
  [[nodiscard]] std::uint32_t ending() const;

 private:
  class Reader;

  std::size_t read(std::span<char> buffer);
  std::size_t pull(std::span<char> buffer);
  std::size_t read_kept(std::uint64_t offset, std::span<char> buffer) const;

  Fingerprinter fingerprinter_;
  std::unique_ptr<ByteStream> stream_;
  std::shared_ptr<const File> file_;
  bool has_ended_ = false;
  std::uint64_t read_ = 0;
  std::string tail_;  // The last bytes that were read, which the fingerprinter has not had.

  bool is_looking_ = true;
  std::uint64_t looked_at_ = 0;
  std::string block_;
  std::unique_ptr<ByteStream> second_;  // Looks through `file_`, past what is kept.

  std::uint64_t kept_ = 0;
  std::string kept_start_;
  std::optional<File> kept_rest_;
};

/// The content of a regular file, from its start.
std::unique_ptr<PeekableStream> content_of(std::shared_ptr<const File> file);

/// That of a regular file's content, up to `size` bytes or the start of the line `line`.
Fingerprint fingerprint_of_start(const std::string& path, std::uint64_t size,
                                 std::uint64_t line = UINT64_MAX);

}  // namespace subsum::detail
