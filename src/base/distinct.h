#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

namespace subsum::detail {

template <typename Number>
std::vector<Number> numbers_from(std::size_t first, std::size_t count) {
  std::vector<Number> numbers(count);
  std::iota(numbers.begin(), numbers.end(), static_cast<Number>(first));
  return numbers;
}

/// Tuned: a pass over items that are out of the cache fetches this many ahead.
constexpr std::size_t kAhead = 16;

/// Gives equal items equal `numbers`, from 0 in order of first appearance, and returns the position
/// of the first item with each number. Items are equal if their hashes are, and `same` accepts
/// their two positions. The high bits of the hashes must be well mixed.
template <typename Same>
std::vector<std::uint32_t> number_distinct(std::span<const std::uint64_t> hashes,
                                           std::span<std::uint32_t> numbers, const Same& same) {
  struct Slot {
    std::uint32_t tag;    // Some bits of the hash, so that most other items need no closer look.
    std::uint32_t after;  // The item's number plus one, or 0 if the slot is free.
  };
  // The table grows with the distinct items, so that few of them stay in the cache.
  std::vector<Slot> slots;
  int shift = 0;
  std::vector<std::uint64_t> known;
  std::vector<std::uint32_t> firsts;
  const auto tag_of = [](std::uint64_t hash) { return static_cast<std::uint32_t>(hash); };
  const auto grow = [&](std::size_t items) {
    slots.assign(std::bit_ceil(2 * std::min(items, hashes.size()) + 2), {});
    shift = 64 - std::countr_zero(slots.size());
    for (std::uint32_t number = 0; number < known.size(); ++number) {
      __builtin_prefetch(&slots[known[std::min(number + kAhead, known.size() - 1)] >> shift]);
      std::size_t slot = known[number] >> shift;
      while (slots[slot].after != 0) slot = (slot + 1) & (slots.size() - 1);
      slots[slot] = {tag_of(known[number]), number + 1};
    }
  };
  grow(4095);
  for (std::uint32_t at = 0; at < hashes.size(); ++at) {
    __builtin_prefetch(&slots[hashes[std::min(at + kAhead, hashes.size() - 1)] >> shift]);
    const std::uint64_t hash = hashes[at];
    const auto is_other = [&](Slot held) {
      return held.tag != tag_of(hash) || known[held.after - 1] != hash ||
             !same(firsts[held.after - 1], at);
    };
    std::size_t slot = hash >> shift;
    while (slots[slot].after != 0 && is_other(slots[slot])) slot = (slot + 1) & (slots.size() - 1);
    if (slots[slot].after != 0) {
      numbers[at] = slots[slot].after - 1;
      continue;
    }
    numbers[at] = static_cast<std::uint32_t>(known.size());
    known.push_back(hash);
    firsts.push_back(at);
    slots[slot] = {tag_of(hash), numbers[at] + 1};
    // While most items are new, so are the rest likely to be.
    if (2 * known.size() >= slots.size())
      grow(2 * known.size() > at && at > 30'000 ? hashes.size() : 3 * known.size());
  }
  return firsts;
}

/// The same for items that are equal whenever their hashes are.
inline std::vector<std::uint32_t> number_distinct(std::span<const std::uint64_t> hashes,
                                                  std::span<std::uint32_t> numbers) {
  return number_distinct(hashes, numbers, [](std::uint32_t, std::uint32_t) { return true; });
}

}  // namespace subsum::detail
