#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "ingest/source.h"

namespace subsum::detail {

/// Counters that another thread may read during a build.
struct Progress {
  std::atomic<std::uint64_t> bytes = 0;
  std::atomic<std::uint64_t> rows = 0;
};

/// The rows of some files, one after another, with columns matched by name. "-" is standard input.
/// Throws at once if a file does not exist. `progress` must outlive the source.
std::unique_ptr<Source> open_inputs(std::vector<std::string> paths, Schema schema,
                                    Progress& progress);

/// The total size of the files, if they are all regular ones.
std::optional<std::uint64_t> total_size(const std::vector<std::string>& paths);

/// Every column of a file, as text.
struct TextTable {
  std::vector<std::string> columns;
  std::vector<std::vector<std::optional<std::string>>> rows;
};

TextTable read_table(const std::string& path);

}  // namespace subsum::detail
