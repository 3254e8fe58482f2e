#include "sketch/features.h"

#include <xxhash.h>

#include <algorithm>
#include <bit>
#include <numeric>

#include "sketch/dictionary.h"
#include "sketch/random.h"

namespace subsum::detail {
namespace {

// The work is proportional to the number of features, so each kind has a budget.
constexpr std::size_t kMostColumns = 64;
constexpr std::size_t kMostPairs = 28;
constexpr std::size_t kMostRangedColumns = 4;

constexpr std::uint32_t kFewValues = 32;  // More are also balanced in ranges.
constexpr double kSmallestRange = 4;      // In expected bins.
constexpr double kRangesPerRange = 4;
constexpr std::size_t kMostRangeLevels = 4;

constexpr float kColumnImportance = 6;
constexpr float kPairImportance = 1;
constexpr float kRangeImportance = 2;

// A cell that expects fewer bins than this matters less: little can be done for it.
constexpr double kFullCell = 8;

// A split of the items into numbered groups.
struct Partition {
  std::vector<std::uint32_t> groups;  // Of each item.
  std::vector<double> expected;       // Of each group.

  void tally(std::size_t count, std::span<const double> probabilities) {
    expected.assign(count, 0);
    for (std::size_t item = 0; item < groups.size(); ++item)
      expected[groups[item]] += probabilities[item];
  }

  [[nodiscard]] std::uint32_t size() const { return static_cast<std::uint32_t>(expected.size()); }
  [[nodiscard]] bool is_large(std::uint32_t group) const {
    return expected[group] >= Features::kSmallestCell;
  }
  [[nodiscard]] bool any_large() const {
    return std::ranges::max(expected) >= Features::kSmallestCell;
  }
};

// Reads the keys one column at a time, so that only one column's values are held.
class ColumnReader {
 public:
  ColumnReader(const KeyList& keys, std::size_t columns, std::span<const std::uint32_t> bins)
      : values_(bins.size()) {
    if (columns == 1) {
      const KeyValues& spelled = spelled_.emplace(keys, 1);
      std::ranges::transform(bins, values_.begin(),
                             [&](std::uint32_t bin) { return spelled[bin][0]; });
      return;
    }
    cursors_.reserve(bins.size());
    for (const std::uint32_t bin : bins) cursors_.push_back(keys[bin].bytes.data());
  }

  std::span<const KeyValues::Text> next() {
    std::ranges::transform(cursors_, values_.begin(),
                           [](const char*& cursor) { return take_value(cursor); });
    return values_;
  }

 private:
  std::optional<KeyValues> spelled_;
  std::vector<const char*> cursors_;
  std::vector<KeyValues::Text> values_;
};

struct Column {
  Column(std::size_t index, std::span<const KeyValues::Text> values,
         std::span<const double> probabilities)
      : position(index) {
    // Values that share a 64-bit hash would only be balanced as one.
    const std::uint64_t secret = process_secret();
    Dictionary dictionary;
    partition.groups.reserve(values.size());
    for (const KeyValues::Text& value : values) {
      partition.groups.push_back(dictionary.number(
          value ? XXH3_64bits_withSeed(value->data(), value->size(), secret) : secret));
      if (dictionary.size() > distinct.size()) distinct.push_back(value);
    }
    partition.tally(distinct.size(), probabilities);
  }

  // Renumbers the groups in the order of their values.
  void sort(std::span<const double> probabilities) {
    std::vector<std::pair<ValueOrder, std::uint32_t>> sorted;
    sorted.reserve(distinct.size());
    for (const KeyValues::Text& value : distinct)
      sorted.emplace_back(ValueOrder(value), sorted.size());
    std::ranges::sort(sorted);
    std::vector<std::uint32_t> ranks(sorted.size());
    for (std::uint32_t rank = 0; rank < sorted.size(); ++rank) ranks[sorted[rank].second] = rank;
    for (std::uint32_t& group : partition.groups) group = ranks[group];
    partition.tally(ranks.size(), probabilities);

    shared_with_next.assign(sorted.size(), 0);
    for (std::size_t rank = 0; rank + 1 < sorted.size(); ++rank) {
      const std::string_view value = distinct[sorted[rank].second].value_or("");
      const std::string_view next = distinct[sorted[rank + 1].second].value_or("");
      shared_with_next[rank] = std::ranges::mismatch(value, next).in1 - value.begin();
    }
  }

  std::size_t position;
  Partition partition;
  std::vector<KeyValues::Text> distinct;
  std::vector<std::ptrdiff_t> shared_with_next;  // Once sorted: the length of the common prefix.
};

Partition cross(const Partition& first, const Partition& second,
                std::span<const double> probabilities) {
  Partition pairs{std::vector<std::uint32_t>(probabilities.size()), {}};
  const std::uint64_t combinations = std::uint64_t{first.size()} * second.size();
  if (combinations <= 2 * probabilities.size()) {
    for (std::size_t item = 0; item < probabilities.size(); ++item) {
      pairs.groups[item] = first.groups[item] * second.size() + second.groups[item];
    }
    pairs.tally(combinations, probabilities);
    return pairs;
  }
  // A pair is no larger than either of its values, so most need no number. They share group 0.
  Dictionary dictionary;
  const std::uint64_t secret = process_secret();
  for (std::size_t item = 0; item < probabilities.size(); ++item) {
    if (!first.is_large(first.groups[item]) || !second.is_large(second.groups[item])) continue;
    const std::uint64_t both = (std::uint64_t{first.groups[item]} << 32) | second.groups[item];
    pairs.groups[item] = 1 + dictionary.number(Random(both ^ secret).next());
  }
  pairs.tally(1 + dictionary.size(), probabilities);
  pairs.expected[0] = 0;
  return pairs;
}

// Runs of a sorted column's values that each expect up to about `size` bins. A run ends where its
// last value shares least with the next, so that subnets and folders tend to be whole runs.
Partition ranges_of(const Column& column, double size, std::span<const double> probabilities) {
  const Partition& sorted = column.partition;
  std::vector<std::uint32_t> range_of;
  range_of.reserve(sorted.size());
  for (std::uint32_t range = 0; range_of.size() < sorted.size(); ++range) {
    std::size_t last = range_of.size();
    bool is_long_enough = false;
    double expected = 0;
    for (std::size_t group = last; group < sorted.size() && expected < size; ++group) {
      if (!is_long_enough || column.shared_with_next[group] <= column.shared_with_next[last])
        last = group;
      expected += sorted.expected[group];
      is_long_enough = expected >= size / kRangesPerRange;
    }
    range_of.resize(last + 1, range);
  }
  Partition ranges{sorted.groups, {}};
  for (std::uint32_t& group : ranges.groups) group = range_of[group];
  ranges.tally(range_of.back() + 1, probabilities);
  return ranges;
}

std::vector<std::uint32_t> sorted_order(std::span<const Column> columns, std::size_t items) {
  std::vector<std::pair<std::uint64_t, std::uint32_t>> keyed(items);
  int free_bits = 64;
  for (const Column& column : columns) {
    const auto bits = static_cast<int>(std::bit_width(column.partition.size() - 1));
    const int used = std::min(bits, free_bits);
    for (std::uint32_t item = 0; item < items; ++item) {
      keyed[item] = {(keyed[item].first << used) | (column.partition.groups[item] >> (bits - used)),
                     item};
    }
    free_bits -= used;
  }
  std::ranges::sort(keyed);
  std::vector<std::uint32_t> order(items);
  std::ranges::transform(keyed, order.begin(), [](const auto& entry) { return entry.second; });
  return order;
}

// The positions of the pairs of columns with the fewest combinations.
std::vector<std::pair<std::size_t, std::size_t>> choose_pairs(std::span<const Column> columns) {
  std::vector<std::pair<std::size_t, std::size_t>> pairs;
  for (std::size_t second = 1; second < columns.size(); ++second) {
    for (std::size_t first = 0; first < second; ++first) pairs.emplace_back(first, second);
  }
  // A column with one value pairs up for free, and gains nothing; those pairs go last.
  std::ranges::stable_sort(pairs, {}, [&](const auto& pair) {
    const std::uint64_t fewer = columns[pair.first].partition.size();
    return std::pair(fewer == 1, fewer * columns[pair.second].partition.size());
  });
  pairs.resize(std::min(pairs.size(), kMostPairs));
  return pairs;
}

// Collects features one at a time, and lays their cells out by item at the end.
class Collector {
 public:
  explicit Collector(Features& features) : features_(features) {
    features.importance.assign(1, 0);
    features.expected.assign(1, 0);
  }

  void add(std::optional<Columns> columns, const Partition& partition, float importance) {
    const auto next_cell = [&] { return static_cast<std::uint32_t>(features_.expected.size()); };
    const std::uint32_t first_cell = next_cell();
    std::vector<std::uint32_t> cell_of(partition.size(), Features::kNoCell);
    for (std::uint32_t group = 0; group < partition.size(); ++group) {
      if (!partition.is_large(group)) continue;
      cell_of[group] = next_cell();
      features_.expected.push_back(partition.expected[group]);
      features_.importance.push_back(
          importance * static_cast<float>(std::min(1.0, partition.expected[group] / kFullCell)));
    }
    features_.list.push_back({columns, first_cell, next_cell()});
    if (first_cell == next_cell()) return;
    auto& cells = by_feature_.emplace_back(partition.groups);
    for (std::uint32_t& cell : cells) cell = cell_of[cell];
  }

  void finish() {
    const std::vector<std::uint32_t>& order = features_.order;
    std::vector<std::uint32_t> items(order.size());
    for (std::uint32_t item = 0; item < order.size(); ++item) items[order[item]] = item;
    features_.width = by_feature_.size();
    features_.cells.resize(order.size() * features_.width);
    for (std::size_t position = 0; position < order.size(); ++position) {
      std::uint32_t* out = features_.cells.data() + items[position] * features_.width;
      for (const auto& cells : by_feature_) *out++ = cells[position];
    }
  }

 private:
  Features& features_;
  std::vector<std::vector<std::uint32_t>> by_feature_;
};

}  // namespace

std::size_t Features::count_for(std::size_t columns) {
  return std::min(columns, kMostColumns) + std::min(columns * (columns - 1) / 2, kMostPairs);
}

Features::Features(const KeyList& keys, const Schema& schema, std::span<const std::uint32_t> bins,
                   std::span<const double> probabilities, Effort effort) {
  ColumnReader reader(keys, schema.keys.size(), bins);
  std::vector<Column> columns;
  while (columns.size() < std::min(schema.keys.size(), kMostColumns)) {
    columns.emplace_back(columns.size(), reader.next(), probabilities);
    // Only the columns with most values are sorted, so the others' values can go.
    std::ranges::stable_sort(columns, {},
                             [](const Column& column) { return column.partition.size(); });
    if (columns.size() > kMostRangedColumns)
      std::vector<KeyValues::Text>().swap(
          columns[columns.size() - kMostRangedColumns - 1].distinct);
  }

  Collector collector(*this);
  const double total = std::reduce(probabilities.begin(), probabilities.end());
  collector.add(no_columns(schema), {std::vector<std::uint32_t>(bins.size()), {total}},
                kColumnImportance);
  for (Column& column : columns) {
    if (effort == Effort::kThorough && column.distinct.size() > kFewValues) {
      column.sort(probabilities);
      double size = total / (2 * kRangesPerRange);
      for (std::size_t level = 0; level < kMostRangeLevels && size >= kSmallestRange &&
                                  size > 2 * total / column.partition.size();
           ++level) {
        collector.add(std::nullopt, ranges_of(column, size, probabilities), kRangeImportance);
        size /= kRangesPerRange;
      }
    }
    collector.add(Columns(column.position, column.position), column.partition, kColumnImportance);
  }
  for (const auto& [first, second] : choose_pairs(columns)) {
    const Partition& fewer = columns[first].partition;
    const Partition& more = columns[second].partition;
    collector.add(
        std::minmax(columns[first].position, columns[second].position),
        fewer.any_large() && more.any_large() ? cross(fewer, more, probabilities) : Partition(),
        kPairImportance);
  }

  if (effort == Effort::kThorough) {
    order = sorted_order(columns, bins.size());
  } else {
    order.resize(bins.size());
    std::iota(order.begin(), order.end(), 0);
  }
  collector.finish();
}

}  // namespace subsum::detail
