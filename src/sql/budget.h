#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>

#include "base/system/poller.h"

namespace subsum::detail::sql {

/// Keeps one query within its memory, and lets its caller stop it.
class Budget {
 public:
  /// `poll` may be empty.
  explicit Budget(std::function<void()> poll);

  /// For each step of a loop whose steps are short. It calls `check` now and then.
  void tick() {
    if (poller_.tick()) check();
  }

  /// Polls the caller if it is time to. Throws what that throws, or UsageError if the query has
  /// outgrown its memory.
  void check();

  /// Counts memory that the query holds outside SQLite.
  void spend(std::size_t bytes) { spent_ += bytes; }

  /// Raises the limit on memory for this many values of input.
  void allow_for(std::size_t values);

 private:
  Poller poller_;
  std::size_t spent_ = 0;
  std::size_t allowed_;
  std::int64_t sqlite_bytes_before_;
};

}  // namespace subsum::detail::sql
