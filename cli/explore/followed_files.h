#pragma once

#include <cstdint>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "subsum/snapshot.h"

namespace subsum::cli {

/// Some sketch files, which are read again when they change. Safe to share between threads.
class FollowedFiles {
 public:
  struct Current {
    Snapshot all;
    std::uint64_t version;     ///< It grows whenever `all` is replaced.
    std::string problem = {};  ///< Why the latest files could not be read, so that `all` is older.
  };

  /// Throws if they cannot be read now. A pipe is read only this once.
  FollowedFiles(std::vector<std::string> paths, std::optional<Time> at);

  [[nodiscard]] const std::vector<std::string>& paths() const { return paths_; }

  Current current();

  /// One of them alone. Throws UsageError if there is no such file.
  [[nodiscard]] Snapshot one(std::size_t number) const;

 private:
  // Differs if any file has been replaced or written to.
  [[nodiscard]] std::string stamp() const;

  std::vector<std::string> paths_;
  std::optional<Time> at_;
  bool has_pipe_;
  std::mutex mutex_;
  std::string stamp_;
  Current current_;
};

}  // namespace subsum::cli
