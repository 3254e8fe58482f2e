#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "ingest/input_file.h"

namespace subsum::detail {

/// The rows of some files, one after another, with columns matched by name. "-" is standard input,
/// which `first` has already opened if it is given. Throws at once if a file does not exist.
/// `options` and `monitor` must outlive the source.
std::unique_ptr<Source> open_files(std::vector<std::string> paths, const Schema& schema,
                                   const ParseOptions& options, ReadMonitor& monitor,
                                   std::unique_ptr<InputFile> first = nullptr);

/// The total size of the files, if they are all regular ones.
std::optional<std::uint64_t> total_size(const std::vector<std::string>& paths);

/// Every column of an input, as text.
struct TextTable {
  std::vector<std::string> columns;
  std::vector<std::vector<std::optional<std::string>>> rows;
};

/// `open` is called with the columns, and returns their source.
TextTable read_table(std::vector<std::string> columns,
                     const std::function<std::unique_ptr<Source>(const InputColumns&)>& open);
TextTable read_table(const std::string& path, const ParseOptions& options = {});

}  // namespace subsum::detail
