#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>

#include "base/system/file.h"
#include "store/bytes.h"

namespace subsum::detail {

constexpr std::uint32_t kFormatVersion = 2;
constexpr std::string_view kMagic("\x89SUBSUM\n", 8);

/// The most bytes that a body may have once decompressed.
constexpr std::uint64_t kMaxBodyBytes = std::uint64_t{1} << 32;

/// A body that is to be written.
struct Draft {
  ByteWriter body;

  /// The least `Body::most_bytes` that its reader needs.
  std::uint64_t decoded_bytes = 0;
};

/// A body that has been read.
struct Body {
  std::string bytes;
  std::uint32_t version;

  /// The limit on the body, and on what its keys and bins decode to. It grows with the file's size,
  /// so a small file cannot take much time or memory, whatever it claims.
  std::uint64_t most_bytes;
};

/// Wraps a body in the header, compression and checksum. A file that compresses too well for the
/// reader's limit is padded.
std::string seal(const Draft& draft, std::uint32_t version = kFormatVersion);

/// True if a sketch could start with these bytes.
inline bool may_be_sketch(std::string_view bytes) {
  return kMagic.starts_with(bytes.substr(0, kMagic.size()));
}

/// The magic without its line feed, so that a sketch whose line ends were converted is known for a
/// damaged one.
constexpr std::string_view kSketchMark = kMagic.substr(0, 7);

/// For a regular file.
inline bool starts_as_sketch(const std::filesystem::path& path) {
  return first_bytes(path, kSketchMark.size()) == kSketchMark;
}

/// Returns a file's body. Throws Error if the file is truncated, damaged, too new or not a sketch.
Body unseal(std::string_view bytes);

/// Appends a section, under a name of four letters.
void add_section(ByteWriter& body, std::string_view name, const ByteWriter& content);

/// The sections of a body, which it borrows. Each can be taken once.
class Sections {
 public:
  explicit Sections(std::string_view body);

  [[nodiscard]] bool has(std::string_view name) const { return unread_.contains(name); }

  /// A reader of the section, valid as long as this object. Throws Error if the section is missing.
  ByteReader& take(std::string_view name);

  /// Sets a section aside unread, if it is there.
  void skip(std::string_view name) { unread_.erase(name); }

  /// Throws Error if a section was read only in part.
  void check_ends() const;

  /// The same, and also if a required one was neither taken nor skipped. A section is optional if
  /// its name starts with a lower-case letter.
  void finish() const;

 private:
  std::map<std::string_view, ByteReader> unread_;
  std::map<std::string_view, ByteReader> taken_;
};

}  // namespace subsum::detail
