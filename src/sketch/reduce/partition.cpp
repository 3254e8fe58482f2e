#include "sketch/reduce/partition.h"

#include <xxhash.h>

#include <algorithm>
#include <bit>
#include <boost/sort/pdqsort/pdqsort.hpp>
#include <cassert>
#include <numeric>

#include "sketch/keys/key_hash.h"

namespace subsum::detail {
namespace {

// Numbers the distinct hashes from 0, in order of first appearance, and returns how many there are.
std::size_t number_hashes(std::span<const std::uint64_t> hashes, std::span<std::uint32_t> numbers) {
  // Each slot holds a hash's number plus one, or 0 if it is free.
  std::vector<std::uint32_t> slots(std::bit_ceil(2 * hashes.size() + 2));
  const int shift = 64 - std::countr_zero(slots.size());
  std::vector<std::uint64_t> known{0};
  known.reserve(hashes.size() + 1);
  for (std::size_t at = 0; at < hashes.size(); ++at) {
    std::size_t slot = hashes[at] >> shift;
    while (slots[slot] != 0 && known[slots[slot]] != hashes[at])
      slot = (slot + 1) & (slots.size() - 1);
    if (slots[slot] == 0) {
      slots[slot] = static_cast<std::uint32_t>(known.size());
      known.push_back(hashes[at]);
    }
    numbers[at] = slots[slot] - 1;
  }
  return known.size() - 1;
}

}  // namespace

void Partition::sum_expected(std::size_t count, std::span<const double> probabilities) {
  expected.assign(count, 0);
  for (std::size_t item = 0; item < groups.size(); ++item)
    expected[groups[item]] += probabilities[item];
}

void Column::sort(std::span<const double> probabilities) {
  std::vector<ValueOrder> orders;
  std::vector<std::pair<std::uint64_t, std::uint32_t>> sorted;
  orders.reserve(distinct.size());
  sorted.reserve(distinct.size());
  for (const std::string_view value : distinct) {
    orders.emplace_back(value.data() == nullptr ? KeyValues::Text() : value);
    sorted.emplace_back(orders.back().prefix(), sorted.size());
  }
  boost::sort::pdqsort_branchless(sorted.begin(), sorted.end(),
                                  [&](const auto& left, const auto& right) {
                                    if (left.first == right.first) [[unlikely]]
                                      return orders[left.second] < orders[right.second];
                                    return left.first < right.first;
                                  });
  std::vector<std::uint32_t> ranks(sorted.size());
  for (std::uint32_t rank = 0; rank < sorted.size(); ++rank) ranks[sorted[rank].second] = rank;
  for (std::uint32_t& group : partition.groups) group = ranks[group];
  partition.sum_expected(ranks.size(), probabilities);

  prefix_with_next.assign(sorted.size(), 0);
  for (std::size_t rank = 0; rank + 1 < sorted.size(); ++rank) {
    const std::string_view value = distinct[sorted[rank].second];
    prefix_with_next[rank] =
        std::ranges::mismatch(value, distinct[sorted[rank + 1].second]).in1 - value.begin();
  }
}

ColumnReader::ColumnReader(const KeyList& keys, std::size_t columns,
                           std::span<const std::uint32_t> bins)
    : values_(bins.size()) {
  if (columns == 1) {
    const KeyValues& key_values = single_column_.emplace(keys, 1);
    for (std::size_t item = 0; item < bins.size(); ++item)
      values_[item] = key_values[bins[item]][0].value_or(std::string_view());
  } else {
    cursors_.reserve(bins.size());
    for (const std::uint32_t bin : bins) cursors_.push_back(keys.text(bin).data());
  }
}

Column ColumnReader::next(std::span<const double> probabilities) {
  for (std::size_t item = 0; item < cursors_.size(); ++item)
    values_[item] = take_value(cursors_[item]);
  Column column{position_++, {std::vector<std::uint32_t>(values_.size()), {}}, {}, {}};
  std::vector<std::uint32_t>& groups = column.partition.groups;
  if (single_column_) {  // Keys are distinct, so each is its own group.
    std::iota(groups.begin(), groups.end(), 0);
    column.distinct = std::move(values_);
  } else {
    // Values are compared by hash alone. A collision is harmless: two values are balanced as one.
    std::vector<std::uint64_t> hashes(values_.size());
    std::ranges::transform(
        values_, hashes.begin(), [secret = process_secret()](std::string_view value) {
          return value.data() == nullptr ? secret
                                         : XXH3_64bits_withSeed(value.data(), value.size(), secret);
        });
    column.distinct.resize(number_hashes(hashes, groups));
    for (std::size_t item = 0; item < groups.size(); ++item)
      column.distinct[groups[item]] = values_[item];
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
  std::vector<std::uint64_t> hashes(count);
  std::ranges::transform(items, hashes.begin(), [&, secret = process_secret()](std::uint32_t item) {
    return Random(((std::uint64_t{first.groups[item]} << 32) | second.groups[item]) ^ secret)
        .next();
  });
  std::vector<std::uint32_t> numbers(count);
  const std::size_t distinct = number_hashes(hashes, numbers);
  for (std::size_t at = 0; at < count; ++at) pairs.groups[items[at]] = 1 + numbers[at];
  pairs.sum_expected(1 + distinct, probabilities);
  pairs.expected[0] = 0;
  return pairs;
}

Partition ranges_of(const Column& column, double size, std::span<const double> probabilities) {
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
