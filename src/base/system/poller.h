#pragma once

#include <chrono>
#include <cstddef>
#include <functional>
#include <utility>

namespace subsum::detail {

/// Calls a host's `poll` about every 10 ms during a long job, so that the host can stop it by
/// throwing.
class Poller {
 public:
  /// `poll` may be empty.
  explicit Poller(std::function<void()> poll) : poll_(std::move(poll)) {}

  /// For each step of a loop whose steps are short. True if it has looked at the clock.
  bool tick() {
    if (++ticks_ % 1024 != 0) return false;
    check();
    return true;
  }

  /// A projection for a sort, which ticks and changes nothing.
  auto ticking() {
    return [this](auto value) {
      tick();
      return value;
    };
  }

  /// Calls `poll` if it is due.
  void check() {
    if (!poll_ || Clock::now() - polled_ < std::chrono::milliseconds(10)) return;
    poll_();
    polled_ = Clock::now();
  }

 private:
  using Clock = std::chrono::steady_clock;

  std::function<void()> poll_;
  Clock::time_point polled_ = Clock::now();
  std::size_t ticks_ = 0;
};

}  // namespace subsum::detail
