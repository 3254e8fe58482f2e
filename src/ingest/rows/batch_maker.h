#pragma once

#include "ingest/bytes/read_monitor.h"
#include "ingest/rows/rows.h"
#include "subsum/batch.h"

namespace subsum::detail {

/// Turns its `rows` into batches for a sketch, whenever they are flushed. It reads the time
/// columns, and throws an Error about the first bad row, unless bad rows are skipped. Keys are
/// text unless `rows.takes_types` is set.
class BatchMaker {
 public:
  using Sink = std::function<void(const Batch&)>;

  /// It borrows the options and the monitor.
  BatchMaker(const InputColumns& wanted, const ParseOptions& options, ReadMonitor& monitor,
             Sink sink);
  BatchMaker(const BatchMaker&) = delete;
  BatchMaker& operator=(const BatchMaker&) = delete;

  Rows rows;
  std::uint64_t skipped = 0;

 private:
  void take(std::size_t count, const Rows::Place& place);
  void read_times(std::size_t column, std::size_t count);
  void put_in_buckets(std::size_t column, const Bucket& bucket, std::size_t count);
  std::size_t drop_bad_rows(std::size_t count, const Rows::Place& place);

  const ParseOptions& options_;
  ReadMonitor& monitor_;
  Sink sink_;
  std::vector<Time> times_;
  Batch batch_;
};

}  // namespace subsum::detail
