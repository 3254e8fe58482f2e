#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "base/shaper.h"
#include "base/text/names.h"
#include "ingest/arrow/c_interface.h"
#include "ingest/rows/source.h"
#include "ingest/sources/bookmark.h"

namespace subsum::detail {

/// The children to follow from a record's schema down to one of its columns.
using FieldPath = std::vector<std::int64_t>;

/// Every column, with the fields of a struct named by dotted paths.
struct ArrowColumns {
  explicit ArrowColumns(const ArrowSchema& record);

  std::vector<std::string> names;
  std::vector<FieldPath> paths;
  std::vector<std::string> unreadable;  ///< Those whose types have no single value.
  DeclaredTypes types;

  [[nodiscard]] bool has_reals_among(std::span<const std::string> wanted) const {
    return std::ranges::any_of(
        wanted, [&](const std::string& name) { return find_name(types.reals, name).has_value(); });
  }
};

/// The schema of a stream. Throws Error with the producer's message.
Owned<ArrowSchema> schema_of(ArrowArrayStream& stream, const std::string& name);

/// The wanted columns of a stream of record batches. Its first row is the bookmark's next. Throws
/// UsageError at once for a column that is missing or of a type that has no single value.
/// `is_paused` is asked before each batch is read, since that cannot be interrupted.
std::unique_ptr<Source> arrow_source(
    Owned<ArrowArrayStream> stream, const std::string& name, const InputColumns& wanted,
    std::shared_ptr<Bookmark> bookmark = std::make_shared<Bookmark>(),
    std::function<bool()> is_paused = {});

}  // namespace subsum::detail
