#include "sketch/reduce/partition.h"

#include <algorithm>
#include <cassert>
#include <numeric>

#include "base/distinct.h"
#include "sketch/keys/key_hash.h"

namespace subsum::detail {

void Partition::sum_expected(std::size_t count, std::span<const double> probabilities) {
  expected.assign(count, 0);
  for (std::size_t item = 0; item < groups.size(); ++item)
    expected[groups[item]] += probabilities[item];
}

void GroupedColumn::sort(std::span<const double> probabilities) {
  const std::vector<std::uint32_t> sorted = order_of_values(distinct);
  std::vector<std::uint32_t> ranks(sorted.size());
  for (std::uint32_t rank = 0; rank < sorted.size(); ++rank) ranks[sorted[rank]] = rank;
  for (std::uint32_t& group : partition.groups) group = ranks[group];
  partition.sum_expected(ranks.size(), probabilities);

  prefix_with_next.assign(sorted.size(), 0);
  for (std::size_t rank = 0; rank + 1 < sorted.size(); ++rank) {
    const std::string_view value = distinct[sorted[rank]];
    prefix_with_next[rank] =
        std::ranges::mismatch(value, distinct[sorted[rank + 1]]).in1 - value.begin();
  }
}

GroupedColumn column_of(const KeyValues& keys, std::size_t position,
                        std::span<const double> probabilities) {
  std::vector<std::string_view> values = keys.column(position);
  GroupedColumn column{position, {std::vector<std::uint32_t>(values.size()), {}}, {}, {}};
  std::vector<std::uint32_t>& groups = column.partition.groups;
  if (keys.columns() == 1) {  // Keys are distinct, so each is its own group.
    std::iota(groups.begin(), groups.end(), 0);
    column.distinct = std::move(values);
  } else {
    // Values are compared by hash alone. A collision is harmless: two values are balanced as one.
    std::vector<std::uint64_t> hashes(values.size());
    std::ranges::transform(values, hashes.begin(), hash_of_value);
    for (const std::uint32_t first : number_distinct(hashes, groups))
      column.distinct.push_back(values[first]);
  }
  column.partition.sum_expected(column.distinct.size(), probabilities);
  return column;
}

Partition cross(const Partition& first, const Partition& second, double smallest,
                std::span<const double> probabilities) {
  if (std::min(std::ranges::max(first.expected), std::ranges::max(second.expected)) < smallest)
    return {};
  Partition pairs{std::vector<std::uint32_t>(probabilities.size()), {}};
  const std::uint64_t combinations = std::uint64_t{first.size()} * second.size();
  if (combinations <= 2 * probabilities.size()) {
    for (std::size_t item = 0; item < probabilities.size(); ++item)
      pairs.groups[item] = first.groups[item] * second.size() + second.groups[item];
    pairs.sum_expected(combinations, probabilities);
    return pairs;
  }
  // A combination expects no more than either of its values does, so most are too small to need a
  // group of their own. Those all go to group 0.
  std::vector<std::uint32_t> items(probabilities.size());
  std::size_t count = 0;
  for (std::uint32_t item = 0; item < items.size(); ++item) {
    items[count] = item;
    count += static_cast<std::size_t>(std::min(first.expected[first.groups[item]],
                                               second.expected[second.groups[item]]) >= smallest);
  }
  items.resize(count);
  const auto groups_in = [&](const Partition& partition) {
    std::vector<std::uint32_t> groups(count);
    for (std::size_t at = 0; at < count; ++at) groups[at] = partition.groups[items[at]];
    return groups;
  };
  const Numbering numbers =
      number_pairs(groups_in(first), first.size(), groups_in(second), second.size());
  for (std::size_t at = 0; at < count; ++at) pairs.groups[items[at]] = 1 + numbers.ids[at];
  pairs.sum_expected(1 + numbers.firsts.size(), probabilities);
  pairs.expected[0] = 0;
  return pairs;
}

Partition ranges_of(const GroupedColumn& column, double size,
                    std::span<const double> probabilities) {
  // The column must have been sorted.
  assert(column.prefix_with_next.size() == column.partition.size());
  const Partition& sorted = column.partition;
  std::vector<std::uint32_t> range_of;
  range_of.reserve(sorted.size());
  for (std::uint32_t range = 0; range_of.size() < sorted.size(); ++range) {
    std::size_t last = range_of.size();
    bool is_long_enough = false;
    double expected = 0;
    for (std::size_t group = last; group < sorted.size() && expected < size; ++group) {
      if (!is_long_enough || column.prefix_with_next[group] <= column.prefix_with_next[last])
        last = group;
      expected += sorted.expected[group];
      is_long_enough = expected >= size / kRangesPerRange;
    }
    range_of.resize(last + 1, range);
  }
  Partition ranges{sorted.groups, {}};
  for (std::uint32_t& group : ranges.groups) group = range_of[group];
  ranges.sum_expected(range_of.back() + 1, probabilities);
  return ranges;
}

}  // namespace subsum::detail
