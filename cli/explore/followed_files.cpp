#include "followed_files.h"

#include <fmt/format.h>
#include <sys/stat.h>

#include <algorithm>
#include <filesystem>
#include <utility>

#include "../files.h"

namespace subsum::cli {
namespace {

bool is_pipe(const std::string& path) {
  std::error_code error;
  return path == "-" || std::filesystem::is_other(path, error);
}

}  // namespace

FollowedFiles::FollowedFiles(std::vector<std::string> paths, std::optional<Time> at)
    : paths_(std::move(paths)),
      at_(at),
      has_pipe_(std::ranges::any_of(paths_, is_pipe)),
      current_(read(sketches_named(paths_), 1)) {}

FollowedFiles::Current FollowedFiles::read(std::vector<std::string> files, std::uint64_t version) {
  stamp_ = stamp(files);
  return {read_union(files, at_), version, std::move(files)};
}

std::string FollowedFiles::stamp(const std::vector<std::string>& files) const {
  std::string all;
  for (const std::string& path : files) {
    struct stat facts {};
    if (has_pipe_ || stat(path.c_str(), &facts) != 0) facts = {};
    all += fmt::format("{} {} {}.{};", facts.st_ino, facts.st_size, facts.st_ctim.tv_sec,
                       facts.st_ctim.tv_nsec);
  }
  return all;
}

FollowedFiles::Current FollowedFiles::current() {
  const std::scoped_lock lock(mutex_);
  std::vector<std::string> files;
  try {
    files = sketches_named(paths_);
    if (stamp(files) != stamp_) current_ = read(files, current_.version + 1);
  } catch (const Error& error) {
    if (files.empty()) stamp_.clear();
    current_.problem = error.what();
  }
  return current_;
}

Snapshot FollowedFiles::one(std::size_t number) {
  const std::vector<std::string> files = current().paths;
  if (number >= files.size()) throw UsageError("there is no sketch with that number");
  if (has_pipe_) throw UsageError("sketches that came through a pipe can only be read together");
  const std::scoped_lock lock(singles_mutex_);
  const std::string now = stamp(files);
  for (const Single& single : singles_) {
    if (single.number == number && single.stamp == now) return single.snapshot;
  }
  if (singles_.size() == 2) singles_.pop_front();
  singles_.push_back({number, now, read_union(std::span(files).subspan(number, 1), at_)});
  return singles_.back().snapshot;
}

}  // namespace subsum::cli
