#include "sketch/reduce/blocks.h"

#include <algorithm>

#include "base/distinct.h"
#include "base/random.h"
#include "base/system/tasks.h"

namespace subsum::detail {

Blocks in_blocks(const KeyList& keys, std::size_t columns, std::span<const std::uint32_t> bins,
                 std::size_t count) {
  if (count < 2) return {0, {numbers_from<std::uint32_t>(0, bins.size())}};

  std::vector<std::uint32_t> sample(std::max<std::size_t>(4096, 32 * count));
  for (Random random(0); std::uint32_t & bin : sample) bin = bins[random.below(bins.size())];
  const KeyList sample_keys = keys.only(sample);
  const KeyValues sample_values(sample_keys, columns);
  Blocks blocks;
  std::vector<ValueOrder> sorted;
  std::pair<std::size_t, std::size_t> best{SIZE_MAX, 0};
  for (std::size_t column = 0; column < columns; ++column) {
    std::vector<ValueOrder> values;
    values.reserve(sample.size());
    for (std::size_t at = 0; at < sample.size(); ++at)
      values.emplace_back(sample_values[at][column]);
    std::ranges::sort(values);
    std::pair<std::size_t, std::size_t> commonest_and_distinct{sample.size() / 8, 0};
    auto& [commonest, distinct] = commonest_and_distinct;
    for (auto at = values.begin(); at != values.end(); ++distinct) {
      const auto first = std::exchange(at, std::upper_bound(at, values.end(), *at));
      commonest = std::max(commonest, static_cast<std::size_t>(at - first));
    }
    if (commonest_and_distinct >= best) continue;
    best = commonest_and_distinct;
    blocks.column = column;
    sorted = std::move(values);
  }

  std::vector<ValueOrder> starts;
  std::vector<std::uint64_t> prefixes;
  for (std::size_t block = 1; block < count; ++block)
    prefixes.push_back(starts.emplace_back(sorted[block * sorted.size() / count]).prefix());
  std::vector<std::uint32_t> block_of(bins.size());
  for_each_task(count, bins.size(), [&](std::size_t part) {
    const std::size_t first = part * bins.size() / count;
    const KeyList own = keys.only(bins.subspan(first, (part + 1) * bins.size() / count - first));
    const KeyValues values(own, columns);
    for (std::size_t at = 0; at < own.size(); ++at) {
      const ValueOrder value(values[at][blocks.column]);
      // A count has no branch to mispredict, and equal prefixes are few or regular.
      auto after =
          starts.begin() +
          std::ranges::count_if(prefixes, [own_prefix = value.prefix()](std::uint64_t prefix) {
            return prefix < own_prefix;
          });
      while (after != starts.end() && *after <= value) ++after;
      block_of[first + at] = static_cast<std::uint32_t>(after - starts.begin());
    }
  });
  blocks.positions.resize(count);
  for (std::uint32_t at = 0; at < bins.size(); ++at) blocks.positions[block_of[at]].push_back(at);
  std::erase_if(blocks.positions, [](const auto& block) { return block.empty(); });
  return blocks;
}

}  // namespace subsum::detail
