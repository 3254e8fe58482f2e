#pragma once

#include <atomic>
#include <mutex>
#include <string>

#include "ingest/bytes/read_monitor.h"
#include "ingest/rows/rows.h"

namespace subsum::detail {

/// Counts the skipped rows of one file. If they are a large share, it leaves a note as it is
/// destroyed. Thread-safe.
class SkipTally {
 public:
  /// `likely_cause` is what malformed rows mostly mean in the file's format.
  SkipTally(std::string file, std::string likely_cause, ReadMonitor& monitor)
      : file_(std::move(file)), likely_cause_(std::move(likely_cause)), monitor_(monitor) {}
  SkipTally(const SkipTally&) = delete;
  SkipTally& operator=(const SkipTally&) = delete;
  ~SkipTally();

  /// Counts one row as skipped.
  void add(const Rows::Problem& problem);

  std::atomic<std::uint64_t> rows = 0;  ///< The skipped ones too.

 private:
  std::string file_;
  std::string likely_cause_;
  ReadMonitor& monitor_;
  std::mutex mutex_;
  std::uint64_t malformed_ = 0;
  std::uint64_t bad_values_ = 0;
  std::string value_problem_;
};

}  // namespace subsum::detail
