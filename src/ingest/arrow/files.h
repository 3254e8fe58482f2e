#pragma once

#include <memory>
#include <optional>
#include <string>

#include "ingest/arrow/plugin.h"
#include "ingest/bytes/byte_stream.h"
#include "ingest/rows/source.h"

namespace subsum::detail {

/// Opens Parquet or Arrow IPC. `whole_file`, if given, has the same bytes as `stream` and allows
/// random access. Without it, a format that needs random access is first copied to a temporary
/// file.
std::shared_ptr<ArrowFile> open_arrow_file(InputFormat format,
                                           const std::shared_ptr<PeekableStream>& stream,
                                           std::optional<File> whole_file, const std::string& name,
                                           const Pause& pause);

/// A source of the file's rows. It reports progress to `monitor`, adding up to `bytes` in all.
/// `stream` is given if the file is an Arrow stream, which can pause between its batches.
std::unique_ptr<Source> arrow_file_source(std::shared_ptr<ArrowFile> file, const std::string& name,
                                          const InputColumns& wanted, ReadMonitor& monitor,
                                          std::uint64_t bytes,
                                          const std::shared_ptr<PeekableStream>& stream);

}  // namespace subsum::detail
