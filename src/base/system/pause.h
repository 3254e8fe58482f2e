#pragma once

#include <atomic>
#include <chrono>
#include <optional>

#include "base/system/file.h"

namespace subsum::detail {

/// Tells readers when to stop waiting for input: at a deadline, or permanently after `stop`.
class Pause {
 public:
  using Clock = std::chrono::steady_clock;

  Pause();

  /// Must not be called while any thread is reading.
  void set_deadline(Clock::time_point deadline) { deadline_ = deadline; }

  /// Safe in a signal handler.
  void stop() noexcept;

  [[nodiscard]] bool stopped() const { return stopped_; }
  [[nodiscard]] bool past_deadline() const { return deadline_ && Clock::now() >= *deadline_; }

  /// Waits until `file` can be read or has ended, and returns true; or returns false at the
  /// deadline or a stop.
  [[nodiscard]] bool wait_for(const File& file) const;

 private:
  std::optional<Clock::time_point> deadline_;
  std::atomic<bool> stopped_ = false;
  File wake_;
};

}  // namespace subsum::detail
