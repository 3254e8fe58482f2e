#pragma once

#include <xxhash.h>

#include <set>
#include <string>
#include <string_view>

#include "base/system/file.h"
#include "sketch/provenance/sources.h"

namespace subsum::detail {

/// Works out the Fingerprint of content as it passes. docs/format.md defines it.
class Fingerprinter {
 public:
  Fingerprinter() { XXH3_64bits_reset(&state_); }

  void add(std::string_view bytes);

  /// The same, but it stops after a new mark. Returns the number of bytes that it took.
  std::size_t add_until_mark(std::string_view bytes);

  [[nodiscard]] Fingerprint fingerprint() const;

 private:
  std::size_t seek_first_mark(std::string_view bytes);

  XXH3_state_t state_{};
  std::string marks_;
  std::uint64_t size_ = 0;
  std::uint64_t next_mark_ = 64 << 10;

  // Until the first mark.
  std::string line_;
  std::set<std::string> lines_;
  std::size_t variety_ = 0;
  bool is_first_line_ = true;
};

/// For a format with a footer, which cannot grow. Only parts of a large file are read, since most
/// of its columns may not be needed, and its footer sums up the rest.
Fingerprint fingerprint_of_parts(const File& file, bool is_plain);

/// A digest for a SourceRecord, which is never 0.
std::uint32_t short_digest(std::string_view text);

}  // namespace subsum::detail
