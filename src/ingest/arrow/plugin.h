#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "ingest/arrow/c_interface.h"

// Apache Arrow decodes Parquet and IPC in a module of its own, which is loaded only when such a
// file turns up: its libraries are 60 MB, and would slow every start.
namespace subsum::detail {

/// An open Parquet or Arrow IPC file. Its methods throw std::exception.
class ArrowFile {
 public:
  virtual ~ArrowFile() = default;

  [[nodiscard]] virtual Owned<ArrowSchema> schema() const = 0;

  /// The number of rows in each part, such as a Parquet row group. A file that is not split into
  /// parts gives a single 0, meaning unknown.
  [[nodiscard]] virtual std::vector<std::int64_t> parts() const = 0;

  /// Reads these columns of a part, and possibly others. Each column is a path of child indexes
  /// from the root of the schema. Different parts may be read on different threads.
  virtual Owned<ArrowArrayStream> read(std::size_t part,
                                       std::span<const std::vector<std::int64_t>> columns) = 0;
};

struct ArrowPlugin {
  /// These take over the descriptor.
  std::unique_ptr<ArrowFile> (*open_parquet)(int descriptor);
  std::unique_ptr<ArrowFile> (*open_ipc_file)(int descriptor);

  /// `read` fills a buffer unless the stream ends first.
  std::unique_ptr<ArrowFile> (*open_ipc_stream)(std::function<std::size_t(std::span<char>)> read);
};

}  // namespace subsum::detail
