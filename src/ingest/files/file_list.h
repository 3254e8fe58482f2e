#pragma once

#include <memory>
#include <string>
#include <vector>

#include "ingest/files/input_file.h"
#include "ingest/sources/ledger.h"

namespace subsum::detail {

/// The rows of some files that the ledger finds to be new, with columns matched by name. `first` is
/// the first file, if it is open already. The options, monitor and ledger must outlive the source.
std::unique_ptr<Source> open_files(std::vector<std::string> paths, const InputColumns& wanted,
                                   const ParseOptions& options, ReadMonitor& monitor,
                                   Ledger& ledger, std::unique_ptr<InputFile> first);

}  // namespace subsum::detail
