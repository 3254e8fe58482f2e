#include "base/system/file.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <system_error>
#include <utility>

#include "subsum/error.h"

namespace subsum::detail {
namespace {

namespace fs = std::filesystem;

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

File File::for_writing(const fs::path& path) {
  return {open_descriptor(path, O_WRONLY | O_TRUNC), path.string()};
}

File::File(int descriptor, std::string name) : descriptor_(descriptor), name_(std::move(name)) {
  if (descriptor < 0) throw_errno("open", name_);
}

File File::standard_input() {
  return {::fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 3), "standard input"};
}

File File::temporary() {
  std::error_code error;
  std::string path = (fs::temp_directory_path(error) / "subsum-XXXXXX").string();
  if (error)
    throw Error("cannot use the temporary directory that TMPDIR names: " + error.message());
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

std::size_t File::read_at(std::uint64_t offset, std::span<char> buffer) const {
  const ssize_t count =
      ::pread(descriptor_, buffer.data(), buffer.size(), static_cast<off_t>(offset));
  if (count < 0) throw_errno("read", name_);
  return static_cast<std::size_t>(count);
}

void File::write(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t count = ::write(descriptor_, bytes.data(), bytes.size());
    if (count < 0 && errno != EINTR) throw_errno("write", name_);
    if (count > 0) bytes.remove_prefix(static_cast<std::size_t>(count));
  }
}

void File::write_at(std::uint64_t offset, std::string_view bytes) const {
  for (std::size_t done = 0; done < bytes.size();) {
    const ssize_t count = ::pwrite(descriptor_, bytes.data() + done, bytes.size() - done,
                                   static_cast<off_t>(offset + done));
    if (count < 0 && errno != EINTR) throw_errno("write", name_);
    if (count > 0) done += static_cast<std::size_t>(count);
  }
}

std::optional<std::uint64_t> File::size() const {
  struct stat status {};
  if (::fstat(descriptor_, &status) != 0 || !S_ISREG(status.st_mode)) return std::nullopt;
  return static_cast<std::uint64_t>(status.st_size);
}

// A lease is granted only while there is no writer. One that comes in that instant raises a signal,
// so it gets one that is ignored.
bool File::may_have_writer() const {
  if (::fcntl(descriptor_, F_SETSIG, SIGURG) != 0 || ::fcntl(descriptor_, F_SETLEASE, F_RDLCK) != 0)
    return true;
  ::fcntl(descriptor_, F_SETLEASE, F_UNLCK);
  return false;
}

std::string first_bytes(const fs::path& path, std::size_t most) {
  std::string bytes(most, '\0');
  bytes.resize(File(path).read_at(0, bytes));
  return bytes;
}

}  // namespace subsum::detail
