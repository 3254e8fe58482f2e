#pragma once

#include <atomic>
#include <cstdint>
#include <map>
#include <mutex>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "base/system/pause.h"

namespace subsum::detail {

/// Progress, notes and the pause signal, passed between the readers of one build and its caller.
/// Thread-safe.
class ReadMonitor {
 public:
  std::atomic<std::uint64_t> bytes = 0;
  std::atomic<std::uint64_t> rows = 0;
  std::atomic<bool> has_skipped = false;
  std::atomic<bool> has_undecided = false;         ///< A filter could not read some row.
  std::atomic<bool> may_have_typed_reals = false;  ///< They are spelled with a point.
  Pause pause;

  /// Records a note for the user. Repeats of the same text are ignored.
  void note(const std::string& text);

  /// Adds to a counter, which is reported as one note: the count, a space and `text`. A count of 1
  /// takes `singular` instead, if there is one.
  void count(const std::string& text, const std::string& singular = {}, std::uint64_t more = 1);

  /// The notes since the last call.
  std::vector<std::string> take_notes();

 private:
  std::mutex mutex_;
  std::set<std::string> noted_;
  std::vector<std::string> notes_;
  std::map<std::pair<std::string, std::string>, std::uint64_t> counts_;  // By both wordings.
};

}  // namespace subsum::detail
