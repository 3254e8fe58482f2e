#pragma once

#include <optional>
#include <span>
#include <vector>

#include "ingest/bytes/read_monitor.h"
#include "ingest/key_exchange.h"
#include "ingest/piece_queue.h"
#include "ingest/rows/batch_maker.h"
#include "ingest/rows/source.h"
#include "subsum/sketch.h"

namespace subsum::detail {

/// The number asked for, if it is valid, or else the cores that this process may use.
std::size_t thread_count(std::optional<std::size_t> asked);

/// Adds the rows of a source to a sketch on several threads. Each fills a workspace of its own,
/// with draws of its own: with the rows that it reads or, if the workspace is large, with the keys
/// that it owns. It borrows the source, the options and the monitor. See PieceQueue for
/// `reads_on_caller`.
class Workers {
 public:
  Workers(Sketch sketch, Source& source, InputColumns wanted, const ParseOptions& options,
          std::size_t threads, ReadMonitor& monitor, bool reads_on_caller);

  /// Reads until the source ends or pauses. After an exception, only some rows have been added.
  /// With `keeps_order`, which costs a copy of each row, they are exactly those before the failure.
  void run(bool keeps_order);

  /// The merge of all that has been read. Throws Error if its times were probably misread.
  [[nodiscard]] Sketch result() const&;
  [[nodiscard]] Sketch result() &&;

 private:
  void make_parts(bool keeps_order);
  void work(std::size_t worker, bool keeps_order, KeyExchange* exchange);
  void fail(std::uint64_t piece);
  void check_times() const;
  [[nodiscard]] Sketch merged(std::vector<Sketch> parts) const;

  std::size_t threads_;
  std::vector<Sketch> parts_;  // The given sketch, then one for each thread if there are several.
  std::span<Sketch> workers_;  // Empty until the first run.
  bool divides_keys_ = false;  // So far, each key has gone to one thread alone.
  std::vector<DateLookalikes> lookalikes_;  // For each thread.
  PieceQueue pieces_;
  InputColumns wanted_;
  const ParseOptions& options_;
  ReadMonitor& monitor_;
};

}  // namespace subsum::detail
