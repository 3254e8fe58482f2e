#pragma once

#include <exception>
#include <memory>
#include <vector>

#include "ingest/rows/source.h"
#include "ingest/sources/known_sources.h"

namespace subsum::detail {

/// Records how far one build reads each of its sources, which come one after another.
class Ledger {
 public:
  /// `earlier` are the sketch's records. `continues` says that it may be continued again. It
  /// borrows the paths and the monitor.
  Ledger(const SourceRecords& earlier, std::uint32_t filter, bool continues,
         std::span<const std::string> paths, ReadMonitor& monitor);

  enum class Start : std::uint8_t { kPaused, kNothingNew, kRead };

  /// Sets the source's bookmark to its first new line. It throws as KnownSources::recognise does.
  Start start(const OpenedSource& source);

  /// The rows of the source that was started, which now report what they give and where they fail.
  [[nodiscard]] std::unique_ptr<Source> watch(std::unique_ptr<Source> rows) const;

  /// Call it when those have ended. If it throws Error, they should not have been added, and
  /// `records` throws the same.
  void finish();

  /// All that the sketch has read, for when no piece is running. After a piece has failed, they end
  /// before its bad row, or else before the piece.
  [[nodiscard]] SourceRecords records() const;

 private:
  struct Reading;
  class Watched;

  [[nodiscard]] std::optional<SourceRecord> record_so_far(const Reading& reading) const;

  SourceRecords earlier_;
  KnownSources known_;
  bool continues_;
  ReadMonitor& monitor_;
  std::vector<std::shared_ptr<Reading>> readings_;
  std::exception_ptr late_refusal_;
};

}  // namespace subsum::detail
