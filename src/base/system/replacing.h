#pragma once

#include <filesystem>
#include <optional>
#include <string_view>

#include "base/system/audience.h"
#include "base/system/file.h"

// Replacing a file in one step, and one writer at a time.
namespace subsum::detail {

/// The absolute path of the file that `path` leads to, through any links. It need not exist.
std::filesystem::path final_target(std::filesystem::path path);

/// Throws if `replace_file` is bound to fail, so that a long job can stop before it starts.
void check_replaceable(const std::filesystem::path& path);

/// Makes `bytes` the content of `path` in one step, through a temporary file beside it. An old
/// file's owner and permissions are kept, less any that reach beyond the audience. A device or a
/// pipe is simply written to. The path must have passed `check_replaceable`.
void replace_file(const std::filesystem::path& path, std::string_view bytes,
                  const Audience& audience);

/// While it lives, no other lock is granted for the same path, in any process of this machine.
class PathLock {
 public:
  /// Waits a few seconds for its turn, and then throws Error.
  explicit PathLock(const std::filesystem::path& path);

 private:
  std::optional<File> directory_;
};

}  // namespace subsum::detail
