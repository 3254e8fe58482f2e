#pragma once

#include <cstdint>
#include <set>
#include <string>

#include "sketch/provenance/stored_file.h"

// A source is the content of a file or a pipe, after decompression, that a sketch has read.
namespace subsum::detail {

constexpr int kDigestBytes = 6;
constexpr int kFirstMarkBytes = 4;

struct Fingerprint {
  /// Short digests of ever longer starts of the content, so content that grows only adds to them.
  /// There are none while it is too plain to be told from chance.
  std::string marks;
  std::uint64_t size = 0;
  std::uint64_t digest = 0;  ///< Of all of it.

  [[nodiscard]] bool is_plain() const { return marks.empty(); }

  friend auto operator<=>(const Fingerprint&, const Fingerprint&) = default;
};

/// A source, and how far it was read. Its lines, or its records or rows, count from 1.
struct SourceRecord {
  enum class End : std::uint8_t {
    kUnread,    ///< The content may have more than was read.
    kLineEnd,   ///< All was read.
    kOpenLine,  ///< All was read, and its last line had no line end.
  };

  Fingerprint content;

  /// A digest of the file's name, without what rotation and compression add. For plain content it
  /// covers the directory too. A pipe has 0.
  std::uint32_t name = 0;

  std::uint32_t ending = 0;       ///< A digest of its last bytes, or 0 if they are plain.
  std::uint32_t partitions = 0;   ///< A digest of those in its path, or 0 for none.
  std::uint32_t filter = 0;       ///< As in `StoredRecipe::filters`.
  std::uint64_t first_taken = 0;  ///< The first line that passed the filter, or 0.
  std::uint64_t next_line = 0;    ///< The first that was not read.
  End end = End::kUnread;
  Holder holder = {};

  /// Equal content in two partitions of a table is different rows.
  [[nodiscard]] bool is_in_other_partition(const SourceRecord& other) const {
    return partitions != 0 && other.partitions != 0 && partitions != other.partitions;
  }
};

struct ByContent {
  using is_transparent = void;

  static const Fingerprint& of(const Fingerprint& content) { return content; }
  static const Fingerprint& of(const SourceRecord& record) { return record.content; }
  bool operator()(const auto& one, const auto& other) const { return of(one) < of(other); }
};

using SourceRecords = std::multiset<SourceRecord, ByContent>;

/// A record that certainly took a row that `record` took too, or a null pointer.
const SourceRecord* find_sharing_rows(const SourceRecords& records, const SourceRecord& record);

}  // namespace subsum::detail
