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
      stamp_(stamp()),
      current_{read_union(paths_, at_), 1} {}

std::string FollowedFiles::stamp() const {
  std::string all;
  for (const std::string& path : paths_) {
    struct stat facts {};
    if (has_pipe_ || stat(path.c_str(), &facts) != 0) facts = {};
    all += fmt::format("{} {} {}.{};", facts.st_ino, facts.st_size, facts.st_ctim.tv_sec,
                       facts.st_ctim.tv_nsec);
  }
  return all;
}

FollowedFiles::Current FollowedFiles::current() {
  const std::scoped_lock lock(mutex_);
  if (const std::string now = stamp(); std::exchange(stamp_, now) != now) {
    try {
      current_ = {read_union(paths_, at_), current_.version + 1};
    } catch (const Error& error) {
      current_.problem = error.what();
    }
  }
  return current_;
}

Snapshot FollowedFiles::one(std::size_t number) {
  if (number >= paths_.size()) throw UsageError("there is no sketch with that number");
  if (has_pipe_) throw UsageError("sketches that came through a pipe can only be read together");
  const std::scoped_lock lock(singles_mutex_);
  const std::string now = stamp();
  for (const Single& single : singles_) {
    if (single.number == number && single.stamp == now) return single.snapshot;
  }
  if (singles_.size() == 2) singles_.pop_front();
  singles_.push_back({number, now, read_union(std::span(paths_).subspan(number, 1), at_)});
  return singles_.back().snapshot;
}

}  // namespace subsum::cli
