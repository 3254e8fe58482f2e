#include "sketch/reduce/features.h"

#include <algorithm>
#include <array>
#include <bit>
#include <numeric>

#include "base/radix_sort.h"
#include "base/system/tasks.h"
#include "sketch/reduce/partition.h"

namespace subsum::detail {
namespace {

// The constants here are all tuned. The work is proportional to the number of features, so each
// kind of feature has a budget.
constexpr std::size_t kMostBalancedColumns = 64;
constexpr std::size_t kMostPairs = 28;
constexpr std::size_t kMostRangedColumns = 4;

constexpr std::uint32_t kFewValues = 32;  // A column with more is also balanced in ranges.
constexpr double kSmallestRange = 4;      // In expected bins.
constexpr std::size_t kMostRangeLevels = 4;

constexpr float kColumnImportance = 6;
constexpr float kPairImportance = 1;
constexpr float kRangeImportance = 2;

// A margin answers for a whole column. Its slices still steady the shares of filters within them.
constexpr float kWholeColumnImportance = 1;
constexpr float kTripleImportance = 1;

// The least and the most that `Features::smallest_slice` can be, in expected bins.
constexpr double kSmallestSlice = 0.3;
constexpr double kAlwaysASlice = 2;

std::vector<std::uint32_t> sorted_order(std::span<const GroupedColumn> columns, std::size_t items) {
  std::vector<std::pair<std::uint64_t, std::uint32_t>> keyed(items);
  int free_bits = 64;
  for (const GroupedColumn& column : columns) {
    const auto bits = static_cast<int>(std::bit_width(column.partition.size() - 1));
    const int used = std::min(bits, free_bits);
    for (std::uint32_t item = 0; item < items; ++item) {
      keyed[item] = {(keyed[item].first << used) | (column.partition.groups[item] >> (bits - used)),
                     item};
    }
    free_bits -= used;
  }
  radix_sort(keyed, 64 - free_bits);
  std::vector<std::uint32_t> order(items);
  std::ranges::transform(keyed, order.begin(), [](const auto& entry) { return entry.second; });
  return order;
}

bool has_whole_margin(const Contents& contents, std::size_t first, std::size_t second) {
  const std::vector<std::size_t> wanted =
      first == second ? std::vector{first}
                      : std::vector{std::min(first, second), std::max(first, second)};
  return std::ranges::any_of(contents.margins, [&](const Margin& margin) {
    return margin.is_whole() && margin.shape.covers({wanted});
  });
}

// The positions of the triples of columns with the fewest combinations.
std::vector<std::array<std::size_t, 3>> choose_triples(std::span<const GroupedColumn> columns,
                                                       std::size_t count) {
  constexpr std::size_t kMostInTriples = 10;
  std::vector<std::array<std::size_t, 3>> triples;
  for (std::size_t third = 2; third < std::min(columns.size(), kMostInTriples); ++third) {
    for (std::size_t second = 1; second < third; ++second) {
      for (std::size_t first = 0; first < second; ++first) {
        if (columns[first].partition.size() > 1) triples.push_back({first, second, third});
      }
    }
  }
  std::ranges::stable_sort(triples, {}, [&](const auto& triple) {
    double combinations = 1;
    for (const std::size_t column : triple) combinations *= columns[column].partition.size();
    return combinations;
  });
  triples.resize(std::min(triples.size(), count));
  return triples;
}

// The positions of all the pairs of columns, those with the fewest combinations first.
std::vector<std::pair<std::size_t, std::size_t>> choose_pairs(
    std::span<const GroupedColumn> columns) {
  std::vector<std::pair<std::size_t, std::size_t>> pairs;
  for (std::size_t second = 1; second < columns.size(); ++second) {
    for (std::size_t first = 0; first < second; ++first) pairs.emplace_back(first, second);
  }
  // Pairs with a column of one value go last: they have few combinations, but add nothing to
  // balancing the other column alone.
  std::ranges::stable_sort(pairs, {}, [&](const auto& pair) {
    const std::uint64_t fewer = columns[pair.first].partition.size();
    return std::pair(fewer == 1, fewer * columns[pair.second].partition.size());
  });
  return pairs;
}

// A feature that is yet to be worked out.
struct Recipe {
  std::optional<FeatureColumns> columns;
  float importance;
  std::function<Partition()> make;
};

// Collects features one at a time, and lays their slices out by item at the end.
class Collector {
 public:
  explicit Collector(Features& features) : features_(features) {}

  void add(std::optional<FeatureColumns> columns, Partition partition, float importance) {
    const auto next_slice = [&] { return static_cast<std::uint32_t>(features_.expected.size()); };
    std::vector<std::uint32_t> slice_of(partition.size(), next_slice());
    features_.expected.push_back(0);
    features_.importance.push_back(0);
    const std::uint32_t first_slice = next_slice();
    for (std::uint32_t group = 0; group < partition.size(); ++group) {
      if (partition.expected[group] < features_.smallest_slice) continue;
      slice_of[group] = next_slice();
      features_.expected.push_back(partition.expected[group]);
      features_.importance.push_back(
          importance * static_cast<float>(std::min(1.0, partition.expected[group] / kFullSlice)));
    }
    features_.list.push_back({columns, first_slice, next_slice()});
    if (first_slice == next_slice()) return;
    for (std::uint32_t& group : partition.groups) group = slice_of[group];
    by_feature_.push_back(std::move(partition.groups));
  }

  void finish() {
    const std::vector<std::uint32_t>& order = features_.order;
    std::vector<const Features::Feature*> kept;
    for (const Features::Feature& feature : features_.list) {
      if (feature.first_slice < feature.end_slice) kept.push_back(&feature);
    }
    for_each_task(kept.size(), order.size(), [&](std::size_t at) {
      std::vector<std::uint32_t> by_item(order.size());
      for (std::size_t item = 0; item < order.size(); ++item)
        by_item[item] = by_feature_[at][order[item]];
      if (kept[at]->is_large()) number_by_items(*kept[at], by_item);
      by_feature_[at] = std::move(by_item);
    });
    features_.width = by_feature_.size();
    features_.slices.reserve(order.size() * features_.width);
    for (std::size_t item = 0; item < order.size(); ++item) {
      for (const auto& slices : by_feature_) features_.slices.push_back(slices[item]);
    }
  }

 private:
  // Renumbers a feature's slices as the items come to them. A sweep then reads most of a feature's
  // totals in order, where slices have few items.
  void number_by_items(const Features::Feature& feature, std::span<std::uint32_t> by_item) {
    const std::uint32_t first = feature.first_slice;
    std::vector<std::uint32_t> renumbered(feature.end_slice - first);
    std::vector<std::uint32_t> old_numbers;
    for (std::uint32_t& slice : by_item) {
      if (slice < first) continue;  // It is the one for all the small slices.
      std::uint32_t& number = renumbered[slice - first];
      if (number == 0) {
        number = first + static_cast<std::uint32_t>(old_numbers.size());
        old_numbers.push_back(slice);
      }
      slice = number;
    }
    const auto reorder = [&](auto& values) {
      std::remove_reference_t<decltype(values)> moved(old_numbers.size());
      for (std::size_t at = 0; at < moved.size(); ++at) moved[at] = values[old_numbers[at]];
      std::ranges::copy(moved, values.begin() + first);
    };
    reorder(features_.expected);
    reorder(features_.importance);
  }

  Features& features_;
  std::vector<std::vector<std::uint32_t>> by_feature_;
};

}  // namespace

std::size_t Features::count_for(std::size_t columns) {
  return std::min(columns, kMostBalancedColumns) +
         std::min(columns * (columns - 1) / 2, kMostPairs);
}

Features::Features(const Contents& contents, std::span<const std::uint32_t> bins,
                   std::span<const double> probabilities, Effort effort) {
  const Schema& schema = contents.schema;
  const double total = std::reduce(probabilities.begin(), probabilities.end());
  // A reduction during the stream keeps this many times more bins than will be stored. It skips
  // slices that would be too small in the stored sketch.
  const double oversampling =
      static_cast<double>(contents.workspace()) / static_cast<double>(2 * contents.most_stored());
  smallest_slice = effort == Effort::kQuick ? std::min(kSmallestSlice * oversampling, kAlwaysASlice)
                                            : kSmallestSlice;

  // A copy lies together in the cache, however far apart the bins are.
  const KeyList own_keys = contents.bins.keys.only(bins);
  const KeyValues keys(own_keys, schema.keys.size());
  const std::size_t wanted = std::min(schema.keys.size(), kMostBalancedColumns);
  std::vector<GroupedColumn> columns;
  while (columns.size() < wanted) {
    const std::size_t first = columns.size();
    columns.resize(std::min(first + kMostRangedColumns, wanted));
    for_each_task(columns.size() - first, bins.size(), [&](std::size_t at) {
      columns[first + at] = column_of(keys, first + at, probabilities);
    });
    // Only the columns with most values get ranges, so the values of the others can be freed.
    std::ranges::stable_sort(columns, {},
                             [](const GroupedColumn& column) { return column.partition.size(); });
    for (std::size_t at = 0; at + kMostRangedColumns < columns.size(); ++at)
      columns[at].distinct = std::vector<std::string_view>();
  }

  const auto has_ranges = [&](const GroupedColumn& column) {
    return effort == Effort::kThorough && column.distinct.size() > kFewValues;
  };
  // The largest is last, and should start first.
  for_each_task(columns.size(), bins.size(), [&](std::size_t at) {
    if (GroupedColumn& column = columns[columns.size() - 1 - at]; has_ranges(column))
      column.sort(probabilities);
  });

  std::vector<Recipe> recipes{{no_columns(schema), kColumnImportance, [&] {
                                 return Partition{std::vector<std::uint32_t>(bins.size()), {total}};
                               }}};
  for (const GroupedColumn& column : columns) {
    double size = total / (2 * kRangesPerRange);
    for (std::size_t level = 0;
         has_ranges(column) && level < kMostRangeLevels && size >= kSmallestRange &&
         size > 2 * total / column.partition.size();
         ++level) {
      recipes.push_back({std::nullopt, kRangeImportance,
                         [&, size] { return ranges_of(column, size, probabilities); }});
      size /= kRangesPerRange;
    }
    recipes.push_back({FeatureColumns(column.position, column.position),
                       has_whole_margin(contents, column.position, column.position)
                           ? kWholeColumnImportance
                           : kColumnImportance,
                       [&] { return column.partition; }});
  }
  const auto crossed = [&](const Partition& fewer, std::size_t more) {
    return cross(fewer, columns[more].partition, smallest_slice, probabilities);
  };
  // What a pair with a margin would have cost goes to other pairs, and then to triples.
  std::size_t budget = std::min(kMostPairs, columns.size() * (columns.size() - 1) / 2);
  for (const auto& pair : choose_pairs(columns)) {
    const FeatureColumns positions =
        std::minmax(columns[pair.first].position, columns[pair.second].position);
    if (budget == 0) break;
    if (has_whole_margin(contents, positions.first, positions.second)) continue;
    --budget;
    recipes.push_back({positions, kPairImportance,
                       [&, pair] { return crossed(columns[pair.first].partition, pair.second); }});
  }
  for (const auto& triple : choose_triples(columns, budget)) {
    recipes.push_back({std::nullopt, kTripleImportance, [&, triple] {
                         const Partition pairs = crossed(columns[triple[0]].partition, triple[1]);
                         return pairs.groups.empty() ? pairs : crossed(pairs, triple[2]);
                       }});
  }

  Collector collector(*this);
  // A few at a time, since each takes memory for all its groups until it is collected.
  std::vector<Partition> made(bins.size() < kItemsWorthAThread ? 1 : 4 * core_count());
  for (std::span rest(recipes); !rest.empty();) {
    const std::size_t count = std::min(rest.size(), made.size());
    for_each_task(count, bins.size(), [&](std::size_t at) { made[at] = rest[at].make(); });
    for (std::size_t at = 0; at < count; ++at)
      collector.add(rest[at].columns, std::move(made[at]), rest[at].importance);
    rest = rest.subspan(count);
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
