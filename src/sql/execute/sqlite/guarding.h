#pragma once

#include <utility>

#include "subsum/error.h"

namespace subsum::detail::sql {

/// A function failed on a value.
class ValueFailure : public UsageError {
 public:
  using UsageError::UsageError;
};

/// While one lives, this thread prints conditions whose parts guard each other in any order: a part
/// fails only if the others leave the outcome open. That is the dialect's rule, but slow. SQLite's
/// own order gives the same outcome wherever it meets no failure.
class Guarding {
 public:
  Guarding() = default;
  Guarding(const Guarding&) = delete;
  Guarding& operator=(const Guarding&) = delete;
  ~Guarding() { is_on_ = was_on_; }

  static bool is_on() { return is_on_; }

 private:
  static inline thread_local bool is_on_ = false;
  bool was_on_ = std::exchange(is_on_, true);
};

/// Does the work in SQLite's order and, if a value fails, again with guards.
template <typename Work, typename... Given>
auto guarded_if_needed(const Work& work, const Given&... given) {
  try {
    return work(given...);
  } catch (const ValueFailure&) {
    const Guarding guarding;
    return work(given...);
  }
}

}  // namespace subsum::detail::sql
