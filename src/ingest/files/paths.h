#pragma once

#include <string>
#include <vector>

#include "ingest/bytes/read_monitor.h"
#include "ingest/rows/stages.h"

namespace subsum::detail {

/// Replaces each directory and pattern by its files, in the order of their names. Throws Error if
/// a path cannot be read or gives no file.
std::vector<std::string> files_named(std::vector<std::string> paths, ReadMonitor& monitor);

/// True for the name of a file or a directory that holds no rows, such as _SUCCESS.
bool is_marker(std::string_view name);

/// The directories such as day=2024-03-10 in a file's path.
Constants partitions_in(const std::string& path);

/// Those of the wanted columns that a file's path can give: its partitions, and `filename`.
Constants constants_for(std::span<const std::string> wanted, const std::string& path);

}  // namespace subsum::detail
