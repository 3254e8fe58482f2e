#pragma once

#include <memory>
#include <optional>
#include <string>

#include "ingest/arrow/plugin.h"
#include "ingest/bytes/byte_stream.h"
#include "ingest/rows/source.h"
#include "ingest/sources/bookmark.h"

namespace subsum::detail {

/// Opens Parquet, or an Arrow file with a footer.
std::shared_ptr<ArrowFile> open_arrow_file(InputFormat format, const File& file,
                                           const std::string& name);

std::shared_ptr<ArrowFile> open_arrow_stream(const std::shared_ptr<PeekableStream>& stream,
                                             const std::string& name, const Pause& pause);

/// A source of the file's rows. It reports progress to `monitor`, adding up to `bytes` in all.
/// `stream` is given if the file is an Arrow stream, which can pause between its batches.
std::unique_ptr<Source> arrow_file_source(std::shared_ptr<ArrowFile> file, const std::string& name,
                                          const InputColumns& wanted, ReadMonitor& monitor,
                                          std::uint64_t bytes,
                                          const std::shared_ptr<PeekableStream>& stream,
                                          const std::shared_ptr<Bookmark>& bookmark);

}  // namespace subsum::detail
