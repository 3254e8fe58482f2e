#include "sketch/margins/choice.h"

#include <algorithm>
#include <cmath>

#include "sketch/margins/stand_in.h"

namespace subsum::detail {
namespace {

// Each column is sure of this many cells, if there is room for all of them to be.
constexpr std::size_t kReservedCells = 100;

// Cells that are left over lengthen the lists up to this, which keeps more exact through merges.
constexpr std::size_t kLongestStoredList = 150;
constexpr std::size_t kLongestList = 1000;

// In thresholds of a column's own table. docs/method.md explains the handicap.
constexpr double kMostHandicap = 8;

struct Candidate {
  std::size_t column;
  Projector* source;      // Set if the column is known exactly.
  const Margin* partial;  // Set otherwise.
  std::size_t values;
  std::size_t room = 0;

  [[nodiscard]] bool is_whole() const { return source != nullptr && room >= values; }
};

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

// The first half of the room goes by the count. Then the count and each metric take turns.
std::vector<std::uint32_t> heaviest_cells(const Margin& margin, std::size_t room, Random& random) {
  const Bins& cells = margin.table.bins;
  const std::vector<double> shares = shares_after_handicap(margin, random);
  std::vector<std::uint32_t> eligible;
  for (std::uint32_t cell = 0; cell < cells.size(); ++cell) {
    if (shares[cell] > 0) eligible.push_back(cell);
  }
  if (eligible.size() <= room) return eligible;
  using Rank = std::pair<double, std::uint32_t>;
  std::vector<std::vector<Rank>> rankings;
  for (std::size_t lane = 0; lane < cells.lanes.size(); ++lane) {
    if (lane != kCountLane && !is_sum_lane(lane)) continue;
    std::vector<Rank> ranks(eligible.size());
    std::ranges::transform(eligible, ranks.begin(), [&](std::uint32_t cell) {
      return std::pair(-std::abs(cells.lanes[lane].seen[cell]) * shares[cell], cell);
    });
    std::ranges::partial_sort(ranks, ranks.begin() + static_cast<std::ptrdiff_t>(room));
    ranks.resize(room);
    rankings.push_back(std::move(ranks));
  }
  std::vector<std::uint8_t> is_kept(cells.size());
  std::vector<std::uint32_t> kept;
  const auto keep = [&](const Rank& rank) {
    if (kept.size() < room && std::exchange(is_kept[rank.second], 1) == 0)
      kept.push_back(rank.second);
  };
  std::ranges::for_each(std::span(rankings.front()).first(room / 2), keep);
  for (std::size_t place = 0; place < room; ++place) {
    for (const auto& ranking : rankings) keep(ranking[place]);
  }
  std::ranges::sort(kept);
  return kept;
}

Margin as_list(Margin margin, std::size_t room, Random& random) {
  Bins& cells = margin.table.bins;
  const std::vector<std::uint32_t> kept = heaviest_cells(margin, room, random);
  if (!margin.is_list) {
    margin.has_certain_ceilings = margin.table.exact();
    margin.ceilings = margin.table.steps;
    // Where bins stood in, their values that have no cell have no bin either.
    if (margin.table.own_threshold == 0) std::ranges::fill(margin.ceilings, 0);
  }
  for (std::size_t cell = 0, next = 0; cell < cells.size(); ++cell) {
    if (next < kept.size() && kept[next] == cell) {
      ++next;
      continue;
    }
    for (std::size_t lane = 0; lane < cells.lanes.size(); ++lane)
      margin.ceilings[lane] =
          std::max(margin.ceilings[lane], std::abs(cells.lanes[lane].estimate(cell)));
  }
  margin.is_list = true;
  cells.keep(kept);
  return margin;
}

}  // namespace

std::size_t column_capacity(std::size_t margin_limit) {
  // Tuned: the default holds the few thousand values of a catalogue or a fleet.
  return std::max(margin_limit + margin_limit / 4 + 2,
                  std::min<std::size_t>(8192, 16 * margin_limit));
}

MarginRoom MarginRoom::stored(const Contents& contents) {
  return {contents.margin_limit(), kLongestStoredList, contents.margin_limit()};
}

MarginRoom MarginRoom::passed_on(const Contents& contents) {
  const std::size_t limit = contents.margin_limit();
  const std::size_t columns = std::min(contents.schema.keys.size(), kMostMarginColumns);
  return {limit == 0 ? 0 : limit + columns * column_capacity(limit), kLongestList, limit};
}

Margin as_longest_list(Margin margin, Random random) {
  return as_list(std::move(margin), kLongestList, random);
}

void choose_margins(Contents& contents, const MarginRoom& room) {
  if (room.cells == 0) return contents.margins.clear();
  std::vector<Projector> sources = exact_sources(contents);
  std::vector<Candidate> candidates;
  for (std::size_t column = 0; column < std::min(contents.schema.keys.size(), kMostMarginColumns);
       ++column) {
    if (Projector* const source = covering(sources, {column})) {
      candidates.push_back({column, source, nullptr, source->count({column})});
    } else if (const Margin* const partial = partial_margin(contents.margins, column)) {
      candidates.push_back({column, nullptr, partial, partial->table.bins.size()});
    }
  }
  if (candidates.empty()) return contents.margins.clear();
  std::ranges::stable_sort(candidates, {}, &Candidate::values);

  std::size_t left = room.cells;
  const auto give = [&](Candidate& candidate, std::size_t cells) {
    cells = std::min(cells, candidate.values - candidate.room);
    candidate.room += cells;
    left -= cells;
  };
  for (std::size_t others = candidates.size(); Candidate & candidate : candidates)
    give(candidate, std::min(kReservedCells, left / others--));
  for (Candidate& candidate : candidates) {
    if (candidate.source != nullptr && candidate.values - candidate.room <= left)
      give(candidate, left);
  }
  std::vector<std::size_t> whole;
  for (const Candidate& candidate : candidates) {
    if (candidate.is_whole()) whole.push_back(candidate.column);
  }
  std::vector<Margin> pairs;
  for (const auto& [values, columns, source] :
       smallest_pairs_first(whole, sources, std::min(left, room.largest_pair))) {
    if (values > left) break;
    left -= values;
    pairs.push_back({columns, source->project(columns)});
  }
  auto lists =
      static_cast<std::size_t>(std::ranges::count(candidates, false, &Candidate::is_whole));
  std::vector<Margin> chosen;
  Random random(contents.random.state() ^ contents.rows);
  for (Candidate& candidate : candidates) {
    if (!candidate.is_whole())
      give(candidate, std::min(left / lists--, room.longest_list - candidate.room));
    // With one key column, the bins are a longer list.
    if (!candidate.is_whole() && (candidate.room == 0 || contents.schema.keys.size() == 1))
      continue;
    Margin margin = candidate.source != nullptr
                        ? Margin{{candidate.column}, candidate.source->project({candidate.column})}
                        : *candidate.partial;
    chosen.push_back(candidate.is_whole() ? std::move(margin)
                                          : as_list(std::move(margin), candidate.room, random));
  }
  std::ranges::move(pairs, std::back_inserter(chosen));
  contents.margins = std::move(chosen);
}

}  // namespace subsum::detail
