#pragma once

#include <string>
#include <vector>

#include "ingest/bytes/read_monitor.h"
#include "ingest/rows/stages.h"

namespace subsum::detail {

/// Replaces each directory and pattern by its files, in the order of their names. A file that is
/// named or linked twice comes once. Throws Error if a path cannot be read or gives no file.
std::vector<std::string> files_named(std::vector<std::string> paths, ReadMonitor& monitor);

/// True for the name of a file or a directory that holds no rows, such as _SUCCESS.
bool is_marker(std::string_view name);

inline bool is_named_as_sketch(std::string_view name) { return name.ends_with(".subsum"); }

/// The directories such as day=2024-03-10 in a file's path.
Constants partitions_in(const std::string& path);

/// Those of its absolute path, to compare with another's.
std::string partitions_as_text(const std::string& path);

/// Those of the wanted columns that a file's path can give: its partitions, and `filename`.
Constants constants_for(std::span<const std::string> wanted, const std::string& path);

}  // namespace subsum::detail
