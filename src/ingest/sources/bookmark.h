#pragma once

#include <cstdint>

#include "sketch/provenance/sources.h"

namespace subsum::detail {

/// How likely it is that more will be written to a file.
enum class Growth : std::uint8_t {
  kUnexpected,
  kPossible,  ///< The sketch is continued, and the file was written lately.
  kLikely,    ///< A writer may also have it open, or it has grown from a line end.
  kNever,     ///< No file is at this level.
};

/// Where a reader is to start in a source, and how far it has come. For records and typed rows, a
/// line is one of those.
struct Bookmark {
  std::uint64_t resume_at = 0;  ///< The lines before it are passed over.
  Growth growth = Growth::kUnexpected;

  // The reader sets these.
  std::uint64_t first_line = 1;  ///< That of the first row.
  std::uint64_t next_line = 1;   ///< The first that is in no piece yet.
  SourceRecord::End end = SourceRecord::End::kLineEnd;
  bool is_json_list = false;  ///< It grows before its closing brackets.
};

}  // namespace subsum::detail
