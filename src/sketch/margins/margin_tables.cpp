#include "sketch/margins/margin_tables.h"

#include <algorithm>
#include <functional>
#include <iterator>

#include "sketch/margins/choice.h"
#include "sketch/margins/stand_in.h"

namespace subsum::detail {
namespace {

// The most cells of an exact table of several columns. Tuned: a larger one outgrows the cache, and
// a smaller one is split into more tables, each of which costs every row a lookup.
std::size_t joint_capacity(std::size_t limit) {
  return std::max(column_capacity(limit), std::min<std::size_t>(32768, 16 * limit));
}

ColumnSet united(const ColumnSet& left, const ColumnSet& right) {
  ColumnSet both;
  std::ranges::set_union(left, right, std::back_inserter(both));
  return both;
}

Margin margin_of(const ColumnSet& columns, Contents table, const Contents& sketch) {
  table.totals = sketch.totals;
  table.weight = sketch.weight;
  table.newest = sketch.newest;
  return {columns, std::move(table)};
}

}  // namespace

std::size_t MarginTables::cells() const {
  std::size_t cells = 0;
  for (const Table& table : tables_) cells += table.cells.size();
  return cells;
}

bool MarginTables::covers(const ColumnSet& columns) const {
  return std::ranges::any_of(
      tables_, [&](const Table& table) { return std::ranges::includes(table.columns, columns); });
}

// Covers the source's columns, and the pairs that may yet be stored, with few tables that are at
// most half full. It is greedy, from the smallest pair up.
void MarginTables::split(Projector& source, std::size_t limit) {
  std::vector<std::size_t> small;
  std::ranges::copy_if(source.columns(), std::back_inserter(small),
                       [&](std::size_t column) { return source.count({column}) <= limit; });
  std::ranges::stable_sort(small, {}, [&](std::size_t column) { return source.count({column}); });
  std::vector<ColumnSet> wanted;
  // The order of the pairs may still change, so there are twice as many as could be stored.
  std::size_t cells = 0;
  for (const ColumnPair& pair : smallest_pairs_first(small, {&source, 1}, limit)) {
    cells += pair.values;
    if (cells > 2 * limit) break;
    wanted.push_back(pair.columns);
  }
  for (const std::size_t column : small) wanted.push_back({column});

  const std::size_t most = joint_capacity(limit) / 2;
  std::vector<ColumnSet> groups;
  for (const ColumnSet& columns : wanted) {
    const auto growth = [&](const ColumnSet& group) {
      return united(group, columns).size() - group.size();
    };
    std::ranges::stable_sort(groups, {}, growth);
    if (covers(columns) || (!groups.empty() && growth(groups.front()) == 0)) continue;
    const auto roomy = std::ranges::find_if(groups, [&](const ColumnSet& group) {
      const ColumnSet larger = united(group, columns);
      return source.count(larger, most) <= (larger.size() == 2 ? std::min(most, limit) : most);
    });
    if (roomy == groups.end()) {
      groups.push_back(columns);
    } else {
      *roomy = united(*roomy, columns);
    }
  }
  for (const ColumnSet& group : groups) add_table(group, source.project(group));
  for (const std::size_t column : source.columns()) {
    if (!covers({column})) add_table({column}, source.project({column}));
  }
}

// Keeps the parts of an exact table that one of `theirs` has too, and then its other columns.
void MarginTables::keep_shared_parts(Projector& source, std::span<const Projector> theirs) {
  std::vector<ColumnSet> parts;
  for (const Projector& other : theirs)
    std::ranges::set_intersection(source.columns(), other.columns(),
                                  std::back_inserter(parts.emplace_back()));
  std::ranges::stable_sort(parts, std::greater(), &ColumnSet::size);
  for (const std::size_t column : source.columns()) parts.push_back({column});
  for (const ColumnSet& part : parts) {
    if (!part.empty() && !covers(part)) add_table(part, source.project(part));
  }
}

void MarginTables::start(const Contents& sketch) {
  std::vector<Projector> sources = exact_sources(sketch);
  if (sketch.exact()) return split(sources.front(), sketch.margin_limit());
  std::ranges::stable_sort(sources, std::greater(),
                           [](const Projector& source) { return source.columns().size(); });
  for (Projector& source : sources) {
    if (!covers(source.columns())) add_table(source.columns(), source.project(source.columns()));
  }
  Projector bins(sketch);
  for (const std::size_t column : bins.columns()) {
    if (!covers({column}))
      add_table({column}, estimated_column(sketch, sketch.margins, column,
                                           [&] { return bins.project({column}); }));
  }
}

void MarginTables::add_row(std::span<const ColumnRefs> key,
                           std::span<const std::optional<double>> metrics, double weight) {
  std::vector<MetricColumn> columns;
  static constexpr std::uint8_t kIsNull = 1;
  for (const std::optional<double>& value : metrics)
    columns.push_back({{value ? &*value : &weight, 1}, {&kIsNull, value ? 0U : 1U}});
  const Block block{keys_, columns, {&weight, 1}};
  amounts_.measure(block, 1);
  Probed probed;
  for (Table& table : tables_) {
    keys_.set(key, table.columns, 1);
    table.cells.add(block, 0, amounts_, probed);
  }
}

void MarginTables::add_rows(std::span<const ColumnRefs> columns, std::size_t count,
                            const Block& block, std::span<KeyProfile> profiles) {
  amounts_.measure(block, count);
  Probed probed;
  for (Table& table : tables_) {
    keys_.set(columns, table.columns, count);
    for (std::size_t done = 0; done < count;) {
      const std::size_t added =
          table.cells.add({keys_, block.metrics, block.weights}, done, amounts_, probed);
      for (const std::size_t column : table.columns)
        profiles[column].add(columns[column], done, {probed.miss_rows.data(), probed.misses});
      done += added;
    }
  }
}

void MarginTables::advance_landmark(std::int64_t landmark) {
  for (Table& table : tables_) table.cells.advance_landmark(landmark);
}

void MarginTables::absorb(const Contents& sketch, const Contents& other) {
  std::vector<Projector> theirs = exact_sources(other);
  if (empty() && sketch.exact()) {
    Projector bins(sketch);
    keep_shared_parts(bins, theirs);
  } else if (empty()) {
    start(sketch);
  }
  const auto is_unmatched = [&](const Table& table) {
    return table.columns.size() > 1 && covering(theirs, table.columns) == nullptr;
  };
  const auto unmatched = std::ranges::stable_partition(tables_, std::not_fn(is_unmatched));
  std::vector<Margin> dropped;
  for (Table& table : unmatched)
    dropped.push_back({table.columns, std::move(table.cells).flushed()});
  tables_.erase(unmatched.begin(), unmatched.end());
  for (const Margin& margin : dropped) {
    Projector source(sketch, margin);
    keep_shared_parts(source, theirs);
  }

  Projector their_bins(other);
  for (Table& table : tables_) {
    if (Projector* const source = covering(theirs, table.columns)) {
      table.cells.absorb(source->project(table.columns));
      continue;
    }
    // Both tables made the same draws if their sketches did.
    table.cells.absorb(estimated_column(other, other.margins, table.columns.front(),
                                        [&] { return their_bins.project(table.columns); }),
                       sketch.lineage);
  }
}

void MarginTables::tidy(const Contents& sketch) {
  const std::size_t limit = sketch.margin_limit();
  if (limit == 0) return tables_.clear();
  const auto is_too_large = [&](const Table& table) {
    const std::size_t most = table.columns.size() == 2 ? limit : joint_capacity(limit);
    return table.columns.size() > 1 && table.cells.size() > most;
  };
  while (std::ranges::any_of(tables_, is_too_large)) {
    const auto table = std::ranges::find_if(tables_, is_too_large);
    const Margin margin{table->columns, std::move(table->cells).flushed()};
    tables_.erase(table);
    Projector source(margin.table, margin);
    split(source, limit);
  }
  const std::size_t half = (column_capacity(limit) + 1) / 2;
  for (Table& table : tables_) {
    if (table.columns.size() == 1) table.cells.set_capacity(2 * half, sketch);
  }
}

std::vector<Margin> MarginTables::flushed(const Contents& sketch) const& {
  std::vector<Margin> margins;
  margins.reserve(tables_.size());
  for (const Table& table : tables_)
    margins.push_back(margin_of(table.columns, CellTable(table.cells).flushed(), sketch));
  return margins;
}

std::vector<Margin> MarginTables::flushed(const Contents& sketch) && {
  std::vector<Margin> margins;
  margins.reserve(tables_.size());
  for (Table& table : tables_)
    margins.push_back(margin_of(table.columns, std::move(table.cells).flushed(), sketch));
  return margins;
}

}  // namespace subsum::detail
