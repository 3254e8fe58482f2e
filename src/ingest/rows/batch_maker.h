#pragma once

#include "ingest/bytes/read_monitor.h"
#include "ingest/rows/rows.h"
#include "subsum/batch.h"

namespace subsum::detail {

/// Counts the times that are read as epoch numbers but also spell dates, such as 20240131. A few do
/// by chance, so only all of a column's rows can show which they are.
struct DateLookalikes {
  struct Tally {
    std::uint64_t alike = 0;
    std::uint64_t others = 0;
    std::string first;  ///< The place, column and value of the first that is alike.
  };

  void add(const DateLookalikes& more);

  /// Throws Error if most of a column's times are alike. Any fewer get a note.
  void check(ReadMonitor& monitor) const;

  std::map<std::size_t, Tally> columns;
};

/// Turns its `rows` into batches for a sketch, whenever they are flushed. It reads the time
/// columns, and throws BadRow for the first bad row, unless bad rows are skipped. Keys are
/// text unless `rows.takes_types` is set. With `rows.takes_ids`, the sink must read `rows.ids` too.
class BatchMaker {
 public:
  using Sink = std::function<void(const Batch&)>;

  /// It borrows the options and the monitor.
  BatchMaker(const InputColumns& wanted, const ParseOptions& options, ReadMonitor& monitor,
             Sink sink);
  BatchMaker(const BatchMaker&) = delete;
  BatchMaker& operator=(const BatchMaker&) = delete;

  Rows rows;
  bool passes_on_before_failing = false;  ///< The sink gets the rows before a bad one.
  std::uint64_t skipped = 0;
  DateLookalikes lookalikes;  ///< To be checked after the last rows.

 private:
  void take(std::size_t count, const Rows::Place& place);
  void read_times(std::size_t column, std::size_t count, const Rows::Place& place);
  void pass_on(std::size_t count, const Rows::Place& place);
  void read_decay_times(std::size_t count, const Rows::Place& place);
  void put_in_buckets(std::size_t column, const Bucket& bucket, std::size_t count);
  std::size_t drop_bad_rows(std::size_t count, const Rows::Place& place);

  const ParseOptions& options_;
  ReadMonitor& monitor_;
  Sink sink_;
  std::vector<Time> times_;
  Batch batch_;
};

}  // namespace subsum::detail
