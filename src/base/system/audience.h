#pragma once

#include <sys/types.h>

#include <filesystem>
#include <set>
#include <string>

namespace subsum::detail {

/// Who may read all of some files, and so may read what is made from them.
class Audience {
 public:
  /// Leaves out those who cannot read this file. Only a regular one says anything.
  void narrow_to(const std::filesystem::path& file);
  void narrow_to(const Audience& other) { gates_.insert(other.gates_.begin(), other.gates_.end()); }

  /// The permission bits that a file of this group may have in `directory`, which is canonical.
  [[nodiscard]] mode_t mask_for(const std::filesystem::path& directory, gid_t group) const;

 private:
  // A file that not everyone may read, or a directory above it that not everyone may enter.
  struct Gate {
    std::string directory;  // Empty for a file.
    gid_t group;
    bool admits_group;

    friend auto operator<=>(const Gate&, const Gate&) = default;
  };

  std::set<Gate> gates_;
};

}  // namespace subsum::detail
