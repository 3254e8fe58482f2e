#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <mutex>
#include <string>

namespace subsum::detail {

/// A file that a sketch was loaded from.
struct StoredFile {
  std::string name;  ///< As the user gave it.
  std::filesystem::path target;
  std::uint64_t checksum;
};

/// The checksums of the files that a sketch and its copies have been saved to, by their targets.
struct SavedFiles {
  std::mutex mutex;
  std::map<std::filesystem::path, std::uint64_t> checksums;
};

/// The file that brought something into a sketch, for messages. It may be missing.
using Holder = std::shared_ptr<const StoredFile>;

}  // namespace subsum::detail
