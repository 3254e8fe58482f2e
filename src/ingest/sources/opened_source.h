#pragma once

#include <memory>
#include <optional>
#include <string>

#include "ingest/sources/bookmark.h"
#include "ingest/sources/content.h"

namespace subsum::detail {

/// What tells a source from others, once it is open.
struct OpenedSource {
  std::string name;  ///< For messages.

  /// Empty for a pipe. For a file in an archive, it goes on from the archive's path.
  std::string path = {};

  std::string partitions = {};
  bool can_reopen = false;
  bool is_lately_written = false;  ///< Never if it is compressed.
  bool may_have_writer = false;    ///< Asked only if the sketch is continued.

  std::shared_ptr<Content> content = {};
  std::optional<Fingerprint> whole = {};  ///< Instead of `content`, for a format with a footer.

  std::shared_ptr<Bookmark> bookmark = std::make_shared<Bookmark>();
};

}  // namespace subsum::detail
