#pragma once

#include <memory>
#include <string>
#include <vector>

#include "ingest/files/input_file.h"

namespace subsum::detail {

/// The rows of some files, one after another, with columns matched by name. `first` is the first
/// file, if it is open already. `options` and `monitor` must outlive the source.
std::unique_ptr<Source> open_files(std::vector<std::string> paths, const InputColumns& wanted,
                                   const ParseOptions& options, ReadMonitor& monitor,
                                   std::unique_ptr<InputFile> first);

}  // namespace subsum::detail
