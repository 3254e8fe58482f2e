#pragma once

#include <cstdint>
#include <numeric>
#include <span>
#include <vector>

namespace subsum::detail {

/// Items in the order of their ranks. Those of equal rank keep their order.
template <typename Item>
struct ByRank {
  /// `rank_at` takes a position in `unsorted`, and gives a number below `ranks`.
  template <typename RankAt>
  ByRank(std::span<const Item> unsorted, std::size_t ranks, const RankAt& rank_at)
      : items(unsorted.size()), starts(ranks + 2) {
    for (std::size_t at = 0; at < unsorted.size(); ++at) ++starts[rank_at(at) + 2];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    for (std::size_t at = 0; at < unsorted.size(); ++at)
      items[starts[rank_at(at) + 1]++] = unsorted[at];
    starts.pop_back();
  }

  [[nodiscard]] std::span<const Item> of_rank(std::size_t rank) const {
    return std::span(items).subspan(starts[rank], starts[rank + 1] - starts[rank]);
  }

  std::vector<Item> items;
  std::vector<std::uint32_t> starts;  ///< Where each rank starts, and where the last one ends.
};

}  // namespace subsum::detail
