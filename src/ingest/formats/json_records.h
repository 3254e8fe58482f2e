#pragma once

#include <optional>
#include <string>
#include <vector>

#include "ingest/bytes/byte_stream.h"

// JSON whose records are not one to a line: lists, and objects that are indented or joined.
namespace subsum::detail {

struct JsonRecords {
  /// The dotted path of the list that has the records, within each outermost object. Empty if the
  /// records are those objects, or the items of outermost lists.
  std::string path;

  std::string sample;  ///< The first records, one to a line. Empty if none is complete.
};

/// Whether some text starts as JSON records do.
bool starts_as_json(std::string_view text);

/// Whether a line opens an object and does not close it.
bool is_cut_short_json(std::string_view line);

/// Empty for plain JSON Lines. A list inside an object has the records if its items have more of
/// the `wanted` columns than that object has.
std::optional<JsonRecords> find_json_records(std::string_view sample, char newline,
                                             const std::vector<std::string>& wanted);

/// The same records, one to a line. It holds only one at a time, and throws Error if another list
/// has the `wanted` columns too. `monitor` must outlive it.
std::unique_ptr<PeekableStream> as_json_lines(std::unique_ptr<ByteStream> stream,
                                              const std::string& name, const std::string& path,
                                              const std::vector<std::string>& wanted,
                                              ReadMonitor& monitor);

}  // namespace subsum::detail
