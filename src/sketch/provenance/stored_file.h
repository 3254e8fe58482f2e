#pragma once

#include <atomic>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>

namespace subsum::detail {

/// A file that a sketch was loaded from.
struct StoredFile {
  std::string name;  ///< As the user gave it.
  std::filesystem::path target;
  std::atomic<std::uint64_t> checksum;  ///< When it was loaded, or last saved from that sketch.
};

/// The file that brought something into a sketch, for messages. It may be missing.
using Holder = std::shared_ptr<const StoredFile>;

}  // namespace subsum::detail
