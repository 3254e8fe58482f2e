#include "base/system/audience.h"

#include <sys/stat.h>

#include <algorithm>

namespace subsum::detail {

void Audience::narrow_to(const std::filesystem::path& file) {
  struct stat facts {};
  if (::stat(file.c_str(), &facts) != 0 || !S_ISREG(facts.st_mode)) return;
  const auto add_gate = [&](const std::string& directory, mode_t for_group, mode_t for_others) {
    if ((facts.st_mode & for_group) == 0 || (facts.st_mode & for_others) == 0)
      gates_.insert({directory, facts.st_gid, (facts.st_mode & for_group) != 0});
  };
  add_gate("", S_IRGRP, S_IROTH);
  std::error_code error;
  for (auto path = std::filesystem::canonical(file, error); path.has_relative_path();) {
    path = path.parent_path();
    if (::stat(path.c_str(), &facts) == 0) add_gate(path, S_IXGRP, S_IXOTH);
  }
}

mode_t Audience::mask_for(const std::filesystem::path& directory, gid_t group) const {
  mode_t mask = ACCESSPERMS;
  for (const Gate& gate : gates_) {
    const std::filesystem::path closed(gate.directory);
    const bool guards_it_too =
        !closed.empty() && std::ranges::mismatch(closed, directory).in1 == closed.end();
    if (!guards_it_too) mask &= S_IRWXU | (gate.admits_group && gate.group == group ? S_IRWXG : 0);
  }
  return mask;
}

}  // namespace subsum::detail
