#pragma once

#include <bit>
#include <cstdint>
#include <span>
#include <vector>

namespace subsum::detail {

/// Gives equal items equal `numbers`, from 0 in order of first appearance, and returns the position
/// of the first item with each number. Items are equal if their hashes are, and `same` accepts
/// their two positions. The high bits of the hashes must be well mixed.
template <typename Same>
std::vector<std::uint32_t> number_distinct(std::span<const std::uint64_t> hashes,
                                           std::span<std::uint32_t> numbers, const Same& same) {
  // Each slot holds a number plus one, or 0 if it is free.
  std::vector<std::uint32_t> slots(std::bit_ceil(2 * hashes.size() + 2));
  const int shift = 64 - std::countr_zero(slots.size());
  std::vector<std::uint64_t> known;
  std::vector<std::uint32_t> firsts;
  known.reserve(hashes.size());
  for (std::uint32_t at = 0; at < hashes.size(); ++at) {
    std::size_t slot = hashes[at] >> shift;
    while (slots[slot] != 0 &&
           (known[slots[slot] - 1] != hashes[at] || !same(firsts[slots[slot] - 1], at)))
      slot = (slot + 1) & (slots.size() - 1);
    if (slots[slot] == 0) {
      known.push_back(hashes[at]);
      firsts.push_back(at);
      slots[slot] = static_cast<std::uint32_t>(known.size());
    }
    numbers[at] = slots[slot] - 1;
  }
  return firsts;
}

/// The same for items that are equal whenever their hashes are.
inline std::vector<std::uint32_t> number_distinct(std::span<const std::uint64_t> hashes,
                                                  std::span<std::uint32_t> numbers) {
  return number_distinct(hashes, numbers, [](std::uint32_t, std::uint32_t) { return true; });
}

}  // namespace subsum::detail
