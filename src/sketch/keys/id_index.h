#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <span>
#include <vector>

#include "base/distinct.h"

namespace subsum::detail {

/// Finds items that are kept elsewhere, with ids from 0, in about 8 bytes for each. All the bits of
/// their hashes must be well mixed.
class IdIndex {
 public:
  /// It will start with room for so many items.
  explicit IdIndex(std::size_t expected = 0) : expected_(expected) {}

  /// Returns the id of each new item, given their hashes. `is_same(id, at)` says whether the item
  /// with an id equals the new one at a position. If none does, `append(at)` must give it the next
  /// id. There are `held` items so far, and `hash_of` gives the hash for any of their ids.
  template <typename HashOf, typename IsSame, typename Append>
  std::vector<std::uint32_t> add(std::span<const std::uint64_t> hashes, std::size_t held,
                                 HashOf hash_of, IsSame is_same, Append append) {
    if (4 * (held + hashes.size()) >= 3 * slots_.size())
      rebuild(held, std::max(expected_, held + hashes.size()), hash_of);
    std::vector<std::uint32_t> ids(hashes.size());
    for (std::size_t at = 0; at < hashes.size(); ++at) {
      __builtin_prefetch(&slots_[hashes[std::min(at + kAhead, hashes.size() - 1)] >> shift_]);
      std::uint32_t& slot = slot_of(hashes[at], [&](std::uint32_t id) { return is_same(id, at); });
      if (slot == 0) {
        append(at);
        slot = tag_of(hashes[at]) | static_cast<std::uint32_t>(++held);
      }
      ids[at] = (slot & mask_) - 1;
    }
    return ids;
  }

 private:
  [[nodiscard]] std::uint32_t tag_of(std::uint64_t hash) const {
    return static_cast<std::uint32_t>(hash) & ~mask_;
  }

  // The slot of an equal item, or else a free one.
  template <typename IsSame>
  std::uint32_t& slot_of(std::uint64_t hash, IsSame is_same) {
    for (std::size_t at = hash >> shift_;; at = (at + 1) & mask_) {
      std::uint32_t& slot = slots_[at];
      if (slot == 0 || ((slot & ~mask_) == tag_of(hash) && is_same((slot & mask_) - 1)))
        return slot;
    }
  }

  template <typename HashOf>
  void rebuild(std::size_t held, std::size_t room, HashOf hash_of) {
    slots_ = std::vector<std::uint32_t>();
    slots_.resize(std::bit_ceil(room + room / 3 + 2));
    shift_ = 64 - std::countr_zero(slots_.size());
    mask_ = static_cast<std::uint32_t>(slots_.size() - 1);
    std::array<std::uint64_t, kAhead> waiting{};
    for (std::size_t id = 0; id < held + kAhead; ++id) {
      std::uint64_t& hash = waiting[id % kAhead];
      if (id >= kAhead) {
        slot_of(hash, [](std::uint32_t /*other*/) { return false; }) =
            tag_of(hash) | static_cast<std::uint32_t>(id - kAhead + 1);
      }
      if (id < held) hash = hash_of(id);
      __builtin_prefetch(&slots_[hash >> shift_]);
    }
  }

  std::size_t expected_;

  // Under the mask a slot has an id plus one, or 0 if it is free. Above it are bits of the hash.
  std::vector<std::uint32_t> slots_;
  std::uint32_t mask_ = 0;
  int shift_ = 0;
};

}  // namespace subsum::detail
