#pragma once

#include <cstdint>
#include <deque>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "subsum/snapshot.h"

namespace subsum::cli {

/// Some sketch files and directories of them, which are read again when they change. Safe to share
/// between threads.
class FollowedFiles {
 public:
  struct Current {
    Snapshot all;
    std::uint64_t version;           ///< It grows whenever `all` is replaced.
    std::vector<std::string> paths;  ///< Of its files.
    std::string problem = {};  ///< Why the latest files could not be read, so that `all` is older.
  };

  /// Throws if they cannot be read now. A pipe is read only this once.
  FollowedFiles(std::vector<std::string> paths, std::optional<Time> at);

  Current current();

  /// One of them alone. Throws UsageError if there is no such file.
  Snapshot one(std::size_t number);

 private:
  struct Single {
    std::size_t number;
    std::string stamp;
    Snapshot snapshot;
  };

  // Differs if any file has come or gone, or been replaced or written to.
  [[nodiscard]] std::string stamp(const std::vector<std::string>& files) const;

  [[nodiscard]] Current read(std::vector<std::string> files, std::uint64_t version);

  std::vector<std::string> paths_;
  std::optional<Time> at_;
  bool has_pipe_;
  std::mutex mutex_;
  std::string stamp_;
  Current current_;

  std::mutex singles_mutex_;
  std::deque<Single> singles_;  // The last two that were read, which a comparison asks for again.
};

}  // namespace subsum::cli
