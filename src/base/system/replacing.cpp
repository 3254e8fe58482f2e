#include "base/system/replacing.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

#include <cerrno>
#include <chrono>
#include <random>
#include <thread>

#include "subsum/error.h"

namespace subsum::detail {
namespace {

namespace fs = std::filesystem;

// A file without a name can only be reached through a descriptor, as by /dev/stdout.
bool is_written_in_place(const fs::path& path) {
  struct stat file {};
  return ::stat(path.c_str(), &file) == 0 && (!S_ISREG(file.st_mode) || file.st_nlink == 0);
}

gid_t group_of_new_files(const fs::path& directory) {
  struct stat facts {};
  return ::stat(directory.c_str(), &facts) == 0 && (facts.st_mode & S_ISGID) != 0 ? facts.st_gid
                                                                                  : ::getegid();
}

int open_directory(const fs::path& directory) {
  return ::open(directory.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
}

// Only root may give a file away. Others keep at least its group, if they are in that.
void take_over_access(const File& file, const struct stat& old, const fs::path& directory,
                      const Audience& audience) {
  const bool has_group = ::fchown(file.descriptor(), old.st_uid, old.st_gid) == 0 ||
                         ::fchown(file.descriptor(), static_cast<uid_t>(-1), old.st_gid) == 0;
  const gid_t group = has_group ? old.st_gid : group_of_new_files(directory);
  if (::fchmod(file.descriptor(), old.st_mode & audience.mask_for(directory, group)) != 0)
    throw_errno("write", file.name());
}

}  // namespace

fs::path final_target(fs::path path) {
  std::error_code error;
  for (int depth = 0; depth < 40 && fs::is_symlink(path, error); ++depth) {
    path = path.parent_path() / fs::read_symlink(path, error);
  }
  const fs::path whole = fs::weakly_canonical(fs::absolute(path, error), error);
  return error ? path : whole;
}

void check_replaceable(const fs::path& path) {
  std::error_code error;
  if (fs::is_directory(path, error) || !path.has_filename()) {
    errno = path.empty() ? ENOENT : EISDIR;
    throw_errno("write", path.string());
  }
  if (!is_written_in_place(path) &&
      ::access(final_target(path).parent_path().c_str(), W_OK | X_OK) != 0) {
    throw_errno("write", path.string());
  }
}

void replace_file(const fs::path& path, std::string_view bytes, const Audience& audience) {
  if (is_written_in_place(path)) return File::for_writing(path).write(bytes);

  const std::string name = path.string();
  const fs::path target = final_target(path);
  const fs::path directory = target.parent_path();
  const fs::path temporary = directory / fmt::format(".subsum-{:08x}.tmp", std::random_device()());
  struct stat old {};
  const bool exists = ::stat(target.c_str(), &old) == 0;
  const mode_t mode =
      exists ? 0600 : 0666 & audience.mask_for(directory, group_of_new_files(directory));
  File file(::open(temporary.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode), name);
  try {
    if (exists) take_over_access(file, old, directory, audience);
    file.write(bytes);
    if (::fsync(file.descriptor()) != 0) throw_errno("write", name);
    if (::rename(temporary.c_str(), target.c_str()) != 0) throw_errno("replace", name);
  } catch (...) {
    ::unlink(temporary.c_str());
    throw;
  }
  // Syncing the directory is best effort: without it, a power cut can only bring back the old file.
  if (const int opened = open_directory(directory); opened >= 0)
    ::fsync(File(opened, name).descriptor());
}

// The file may not exist yet, and is replaced at each save. So the lock is on one byte of its
// directory, which its name picks, and a killed writer leaves nothing behind. A directory takes
// only shared locks: a writer takes one, and has its turn if nobody else holds one too.
PathLock::PathLock(const fs::path& path) {
  using Clock = std::chrono::steady_clock;
  const fs::path target = final_target(path);
  const int opened = is_written_in_place(path) ? -1 : open_directory(target.parent_path());
  if (opened < 0) return;
  directory_.emplace(opened, path.string());
  const std::string name = target.filename();
  const auto ask = [&](int command, short type) {
    struct flock byte {};
    byte.l_type = type;
    byte.l_start = static_cast<off_t>(XXH3_64bits(name.data(), name.size()) >> 2);
    byte.l_len = 1;
    return ::fcntl(opened, command, &byte) == 0 ? byte.l_type : F_UNLCK;
  };
  for (const auto deadline = Clock::now() + std::chrono::seconds(5); Clock::now() < deadline;) {
    ask(F_OFD_SETLK, F_RDLCK);
    if (ask(F_OFD_GETLK, F_WRLCK) == F_UNLCK) return;
    ask(F_OFD_SETLK, F_UNLCK);
    std::this_thread::sleep_for(std::chrono::microseconds(std::random_device()() % 20'000));
  }
  throw Error(
      fmt::format("{} has another writer; try again when that one has ended", path.string()));
}

}  // namespace subsum::detail
