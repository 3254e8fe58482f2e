#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <vector>

namespace subsum::detail {

/// Numbers 64-bit hashes from 0, in the order in which they first appear.
class Dictionary {
 public:
  std::uint32_t number(std::uint64_t hash) {
    if (4 * hashes_.size() >= slots_.size()) grow();
    std::size_t slot = hash >> shift_;
    for (; slots_[slot] != 0; slot = (slot + 1) & (slots_.size() - 1)) {
      if (hashes_[slots_[slot] - 1] == hash) return slots_[slot] - 1;
    }
    hashes_.push_back(hash);
    slots_[slot] = size();
    return size() - 1;
  }

  [[nodiscard]] std::uint32_t size() const { return static_cast<std::uint32_t>(hashes_.size()); }

 private:
  void grow() {
    slots_.assign(std::max<std::size_t>(256, 4 * slots_.size()), 0);
    shift_ = 64 - std::countr_zero(slots_.size());
    for (std::uint32_t index = 0; index < size(); ++index) {
      std::size_t slot = hashes_[index] >> shift_;
      while (slots_[slot] != 0) slot = (slot + 1) & (slots_.size() - 1);
      slots_[slot] = index + 1;
    }
  }

  std::vector<std::uint64_t> hashes_;
  std::vector<std::uint32_t> slots_;  // A number plus one, or 0 if free.
  int shift_ = 0;
};

}  // namespace subsum::detail
