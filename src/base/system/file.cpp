#include "base/system/file.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <random>
#include <system_error>
#include <tuple>
#include <utility>

#include "subsum/error.h"

namespace subsum::detail {
namespace {

namespace fs = std::filesystem;

// Follows links, also to a file that does not exist yet.
fs::path final_target(fs::path path) {
  std::error_code error;
  for (int depth = 0; depth < 40 && fs::is_symlink(path, error); ++depth) {
    path = path.parent_path() / fs::read_symlink(path, error);
  }
  return path;
}

fs::path directory_of(const fs::path& path) {
  return path.has_parent_path() ? path.parent_path() : ".";
}

// A file without a name can only be reached through a descriptor, as by /dev/stdout.
bool is_written_in_place(const struct stat& file) {
  return !S_ISREG(file.st_mode) || file.st_nlink == 0;
}

// A standard stream that is a socket cannot be opened again by its name.
int open_descriptor(const fs::path& path, int flags) {
  const int descriptor = ::open(path.c_str(), flags | O_CLOEXEC);
  if (descriptor >= 0 || (path != "/dev/stdin" && path != "/dev/stdout")) return descriptor;
  return ::fcntl(path == "/dev/stdin" ? STDIN_FILENO : STDOUT_FILENO, F_DUPFD_CLOEXEC, 3);
}

}  // namespace

void throw_errno(std::string_view action, std::string_view name) {
  throw Error(
      fmt::format("cannot {} {}: {}", action, name, std::generic_category().message(errno)));
}

File::File(const fs::path& path) : File(open_descriptor(path, O_RDONLY), path.string()) {}

File::File(int descriptor, std::string name) : descriptor_(descriptor), name_(std::move(name)) {
  if (descriptor < 0) throw_errno("open", name_);
}

File File::standard_input() {
  return {::fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 3), "standard input"};
}

File File::temporary() {
  std::string path = (fs::temp_directory_path() / "subsum-XXXXXX").string();
  const int descriptor = ::mkostemp(path.data(), O_CLOEXEC);
  File file(descriptor, path);
  ::unlink(path.c_str());
  return file;
}

File::File(File&& other) noexcept
    : descriptor_(std::exchange(other.descriptor_, -1)), name_(std::move(other.name_)) {}

File::~File() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

std::size_t File::read_some(std::span<char> buffer) {
  while (true) {
    const ssize_t count = ::read(descriptor_, buffer.data(), buffer.size());
    if (count >= 0) return static_cast<std::size_t>(count);
    if (errno != EINTR) throw_errno("read", name_);
  }
}

std::size_t File::read(std::span<char> buffer) {
  std::size_t filled = 0;
  for (std::size_t count = 1; count > 0 && filled < buffer.size(); filled += count)
    count = read_some(buffer.subspan(filled));
  return filled;
}

void File::write(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t count = ::write(descriptor_, bytes.data(), bytes.size());
    if (count < 0 && errno != EINTR) throw_errno("write", name_);
    if (count > 0) bytes.remove_prefix(static_cast<std::size_t>(count));
  }
}

std::optional<std::uint64_t> File::size() const {
  struct stat status {};
  if (::fstat(descriptor_, &status) != 0 || !S_ISREG(status.st_mode)) return std::nullopt;
  return static_cast<std::uint64_t>(status.st_size);
}

void check_replaceable(const fs::path& path) {
  std::error_code error;
  const fs::file_status status = fs::status(path, error);
  if (fs::is_directory(status) || !path.has_filename()) {
    errno = path.empty() ? ENOENT : EISDIR;
    throw_errno("write", path.string());
  }
  if (struct stat old{}; ::stat(path.c_str(), &old) == 0 && is_written_in_place(old)) return;
  if (::access(directory_of(final_target(path)).c_str(), W_OK | X_OK) != 0) {
    throw_errno("write", path.string());
  }
}

void replace_file(const fs::path& path, std::string_view bytes) {
  check_replaceable(path);
  const std::string name = path.string();
  struct stat old {};
  const bool exists = ::stat(path.c_str(), &old) == 0;
  if (exists && is_written_in_place(old)) {
    File(open_descriptor(path, O_WRONLY | O_TRUNC), name).write(bytes);
    return;
  }

  const fs::path target = final_target(path);
  const fs::path temporary =
      directory_of(target) / fmt::format(".subsum-{:08x}.tmp", std::random_device()());
  const mode_t mode = exists ? old.st_mode & 0777 : 0666;
  File file(::open(temporary.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode), name);
  try {
    // Only root may give a file away. Others keep at least its group, if they are in that.
    if (exists && ::fchown(file.descriptor(), old.st_uid, old.st_gid) != 0)
      std::ignore = ::fchown(file.descriptor(), static_cast<uid_t>(-1), old.st_gid);
    if (exists && ::fchmod(file.descriptor(), mode) != 0) throw_errno("write", name);
    file.write(bytes);
    if (::fsync(file.descriptor()) != 0) throw_errno("write", name);
    if (::rename(temporary.c_str(), target.c_str()) != 0) throw_errno("replace", name);
  } catch (...) {
    ::unlink(temporary.c_str());
    throw;
  }
  // Syncing the directory is best effort: without it, a power cut can only bring back the old file.
  const int directory = ::open(directory_of(target).c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (directory >= 0) ::fsync(File(directory, name).descriptor());
}

}  // namespace subsum::detail
