#include "sketch/margins/lists.h"

#include <algorithm>
#include <cmath>

#include "base/distinct.h"
#include "sketch/margins/projection.h"

namespace subsum::detail {
namespace {

// In thresholds of a column's own table. docs/method.md explains the handicap.
constexpr double kMostHandicap = 8;

// For each cell, the share of what was seen that counts towards its rank. Cells of a sampled table
// that may have lost rows get a random handicap, so that being listed hardly depends on their
// error.
std::vector<double> shares_after_handicap(const Margin& margin, Random& random) {
  const Bins& cells = margin.table.bins;
  std::vector<double> shares(cells.size(), 1);
  if (margin.table.own_threshold == 0 || margin.is_list) return shares;
  const std::vector<double> scales = margin.table.size_scales();
  const Lane& counts = cells.lanes[kCountLane];
  for (std::size_t cell = 0; cell < cells.size(); ++cell) {
    if (counts.gap[cell] == 0 && counts.extra[cell] == 0) continue;
    const double size = seen_size(cells.lanes, cell, scales);
    shares[cell] = 1 - (1 + random.uniform() * kMostHandicap) * margin.table.own_threshold / size;
  }
  return shares;
}

// The first half of the room goes by the count. Then the count and each metric take turns, if it
// `ranks_metrics`. Each value takes its cost from the room, and is passed over if that is too much.
std::vector<std::uint8_t> heaviest_values(const Margin& margin, std::span<const std::size_t> costs,
                                          std::size_t room, bool ranks_metrics, Random& random) {
  const Bins& values = margin.table.bins;
  const std::vector<double> shares = shares_after_handicap(margin, random);
  auto eligible = numbers_from<std::uint32_t>(0, values.size());
  std::erase_if(eligible,
                [&](std::uint32_t value) { return !(shares[value] > 0) || costs[value] > room; });
  const std::size_t ranked = std::min(room, eligible.size());
  using Rank = std::pair<double, std::uint32_t>;
  std::vector<std::vector<Rank>> rankings;
  for (std::size_t lane = 0; lane < values.lanes.size(); ++lane) {
    if (lane != kCountLane && !(ranks_metrics && is_sum_lane(lane))) continue;
    std::vector<Rank> ranks(eligible.size());
    std::ranges::transform(eligible, ranks.begin(), [&](std::uint32_t value) {
      return std::pair(-std::abs(values.lanes[lane].seen[value]) * shares[value], value);
    });
    std::ranges::partial_sort(ranks, ranks.begin() + static_cast<std::ptrdiff_t>(ranked));
    ranks.resize(ranked);
    rankings.push_back(std::move(ranks));
  }
  std::vector<std::uint8_t> is_kept(values.size());
  std::size_t used = 0;
  const auto keep = [&](const Rank& rank) {
    if (used + costs[rank.second] <= room && std::exchange(is_kept[rank.second], 1) == 0)
      used += costs[rank.second];
  };
  for (std::size_t place = 0; place < ranked && used < room / 2; ++place) keep(rankings[0][place]);
  for (std::size_t place = 0; place < ranked; ++place) {
    for (const auto& ranking : rankings) keep(ranking[place]);
  }
  return is_kept;
}

}  // namespace

Margin as_list(const Outline& sketch, Margin margin, std::size_t room, Room unit, Random& random) {
  std::optional<Margin> sums;
  auto value_of = numbers_from<std::uint32_t>(0, margin.table.bins.size());
  if (margin.shape.columns.size() > 1) {
    const MarginShape column{{margin.listed}};
    Projector cells(sketch, margin);
    value_of = cells.numbered(column).ids;
    sums = {column, cells.project(column), margin.is_named, margin.listed, margin.is_list};
  }
  const Margin& values = sums ? *sums : margin;
  const Bins& totals = values.table.bins;
  std::vector<std::size_t> costs(totals.size());
  for (const std::uint32_t value : value_of)
    costs[value] = unit == Room::kCells ? costs[value] + 1 : 1;
  // Where a pair's cells are mostly bins standing in, the bins themselves answer more tightly,
  // since their balance is known.
  const bool is_usual_pair = sums && !margin.is_named;
  const Lane& counts = totals.lanes[kCountLane];
  for (std::size_t value = 0; is_usual_pair && value < totals.size(); ++value) {
    if (counts.variance(value) > counts.seen[value]) costs[value] = room + 1;
  }
  const std::vector<std::uint8_t> is_kept =
      heaviest_values(values, costs, room, !is_usual_pair, random);

  if (!margin.is_list) {
    margin.has_certain_ceilings = margin.table.exact();
    margin.ceilings = margin.table.steps;
    // Where bins stood in, their values that have no cell have no bin either.
    if (margin.table.own_threshold == 0) std::ranges::fill(margin.ceilings, 0);
  }
  for (std::size_t value = 0; value < totals.size(); ++value) {
    for (std::size_t lane = 0; is_kept[value] == 0 && lane < totals.lanes.size(); ++lane)
      margin.ceilings[lane] =
          std::max(margin.ceilings[lane], std::abs(totals.lanes[lane].estimate(value)));
  }
  auto kept = numbers_from<std::uint32_t>(0, value_of.size());
  std::erase_if(kept, [&](std::uint32_t cell) { return is_kept[value_of[cell]] == 0; });
  margin.is_list = true;
  margin.table.bins.keep(kept);
  return margin;
}

}  // namespace subsum::detail
