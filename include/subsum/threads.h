#pragma once

#include <cstddef>
#include <optional>

namespace subsum {

/// Work on 100,000 bins or more uses every core. While this lives, the work that its thread asks
/// for uses at most `threads`. No result depends on it.
class ThreadLimit {
 public:
  /// An empty limit changes nothing.
  explicit ThreadLimit(std::optional<std::size_t> threads);
  ThreadLimit(const ThreadLimit&) = delete;
  ThreadLimit& operator=(const ThreadLimit&) = delete;
  ~ThreadLimit();

 private:
  std::size_t before_;
};

}  // namespace subsum
