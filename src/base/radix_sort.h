#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

namespace subsum::detail {

/// Sorts by the first of each pair, which has at most so many bits. Equal ones keep their order.
inline void radix_sort(std::vector<std::pair<std::uint64_t, std::uint32_t>>& entries, int bits) {
  constexpr int kDigitBits = 10;
  constexpr std::uint64_t kDigits = 1 << kDigitBits;
  if (entries.size() < kDigits / 2) {
    std::ranges::stable_sort(entries, {}, [](const auto& entry) { return entry.first; });
    return;
  }
  std::vector<std::pair<std::uint64_t, std::uint32_t>> sorted(entries.size());
  for (int shift = 0; shift < bits; shift += kDigitBits) {
    std::array<std::uint32_t, kDigits> places{};
    for (const auto& entry : entries) ++places[(entry.first >> shift) % kDigits];
    if (std::ranges::max(places) == entries.size()) continue;
    std::exclusive_scan(places.begin(), places.end(), places.begin(), 0U);
    for (const auto& entry : entries) sorted[places[(entry.first >> shift) % kDigits]++] = entry;
    entries.swap(sorted);
  }
}

}  // namespace subsum::detail
