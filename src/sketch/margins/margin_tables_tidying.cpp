// Which tables a sketch has, and what becomes of one that outgrows its room.

#include <algorithm>
#include <iterator>
#include <numeric>

#include "sketch/margins/choice.h"
#include "sketch/margins/margin_tables.h"

namespace subsum::detail {
namespace {

// The most cells of a whole table of several columns. Tuned: a larger one outgrows the cache, and
// a smaller one is split into more tables, each of which costs every row a lookup.
std::size_t joint_capacity(std::size_t limit) {
  return std::max(column_capacity(limit), std::min<std::size_t>(32768, 16 * limit));
}

// One column, with a time as fine as fits. Days and anything coarser may take more room.
std::optional<SizedShape> fitting_column(Projector& source, std::size_t column) {
  const Outline& sketch = source.sketch();
  MarginShape shape = source.shape().only(std::array{column});
  auto usual = source.coarse_enough(shape, sketch.margin_limit());
  if (!sketch.key_bucket(column) || (usual && !is_by_days(usual->shape, sketch))) return usual;
  return source.coarse_enough(by_days(shape, sketch), sketch.day_limit());
}

// A table costs every row a lookup. That is wasted on a column whose rows are spread evenly over
// far more values than a list has, as those of a fleet are.
bool is_worth_listing(Projector& source, std::size_t column) {
  constexpr double kLeastShare = 0.25;
  if (heavy_cells(source, {{column}}, column) <= kReservedCells) return true;
  const std::vector<double>& all = source.rows_by_value(column);
  std::vector<double> rows(std::min(all.size(), kLongestStoredList));
  std::ranges::partial_sort_copy(all, rows, std::greater());
  return std::reduce(rows.begin(), rows.end()) >= kLeastShare * source.sketch().count();
}

// The pairs that may yet be stored whole, and then each column that may. A time is as fine as fits.
std::vector<MarginShape> wanted_shapes(Projector& source, std::span<const std::size_t> columns,
                                       std::size_t limit) {
  const auto fitting = [&](const ColumnSet& kept) {
    return source.coarse_enough(source.shape().only(kept), limit);
  };
  std::vector<SizedShape> small;
  for (const std::size_t column : columns) {
    if (auto own = fitting_column(source, column)) small.push_back(std::move(*own));
  }
  std::ranges::stable_sort(small, {}, &SizedShape::cells);
  std::vector<SizedShape> pairs;
  for (std::size_t second = 1; second < std::min(small.size(), kMostPairedColumns); ++second) {
    for (const SizedShape& first : std::span(small).first(second)) {
      if (auto own = fitting(first.shape.united_with(small[second].shape).columns))
        pairs.push_back(std::move(*own));
    }
  }
  std::ranges::stable_sort(pairs, {}, &SizedShape::cells);
  std::vector<MarginShape> wanted;
  // The order of the pairs may still change, so there are twice as many as could be stored.
  for (std::size_t cells = 0; const SizedShape& pair : pairs) {
    cells += pair.cells;
    if (cells <= 2 * limit) wanted.push_back(pair.shape);
  }
  for (const SizedShape& column : small) wanted.push_back(column.shape);
  return wanted;
}

}  // namespace

std::size_t MarginTables::capacity_of(const Role& role, const Outline& sketch) {
  if (role.is_named) return named_capacity(sketch);
  const std::size_t limit = sketch.margin_limit();
  const std::size_t width = role.shape.columns.size();
  const std::size_t days = !role.listed && is_by_days(role.shape, sketch) ? sketch.day_limit() : 0;
  // This many hold the cells of the longest list, which is all that such a table is for.
  constexpr std::size_t kEnoughForPairs = 3 * kLongestStoredList * kReservedCells;
  if (role.listed && width > 1 && column_capacity(limit) > kEnoughForPairs) return kEnoughForPairs;
  if (role.listed || (width == 1 && role.shape.buckets.empty()))
    return std::max<std::size_t>({8, days + 2, (column_capacity(limit) + 1) / 2 * 2});
  return 1 + std::max(days, width <= 2 ? limit : joint_capacity(limit));
}

// Covers the source's columns, and the pairs that may yet be stored, with few tables that are at
// most half full. It is greedy, from the smallest pair up.
void MarginTables::split(Projector& source) {
  const std::size_t limit = source.sketch().margin_limit();
  if (limit == 0) return;
  ColumnSet columns = source.shape().columns;
  std::erase_if(columns, [](std::size_t column) { return column >= kMostMarginColumns; });
  const std::size_t most = joint_capacity(limit) / 2;
  std::vector<MarginShape> groups;
  for (const MarginShape& shape : wanted_shapes(source, columns, limit)) {
    const auto covers = [&](const MarginShape& group) { return group.covers(shape); };
    if (has({shape}) || std::ranges::any_of(groups, covers)) continue;
    std::ranges::stable_sort(groups, {}, [&](const MarginShape& group) {
      return group.united_with(shape).columns.size() - group.columns.size();
    });
    const auto roomy = std::ranges::find_if(groups, [&](const MarginShape& group) {
      const MarginShape larger = group.united_with(shape);
      return source.count(larger, most) <=
             (larger.columns.size() <= 2 ? std::min(most, limit) : most);
    });
    if (roomy == groups.end()) {
      groups.push_back(shape);
    } else {
      *roomy = roomy->united_with(shape);
    }
  }
  for (const MarginShape& group : groups) add_if_needed({group}, source);
  std::erase_if(columns,
                [&](std::size_t column) { return source.shape().buckets.contains(column); });
  for (const std::size_t column : columns) add_if_needed({{{column}}}, source);
  add_lists_of_pairs(source, columns);
}

// A large column with heavy values gets one table with the small columns that those have room for.
void MarginTables::add_lists_of_pairs(Projector& source, std::span<const std::size_t> columns) {
  std::vector<std::size_t> ordered;
  std::ranges::copy_if(columns, std::back_inserter(ordered),
                       [&](std::size_t column) { return !source.sketch().key_bucket(column); });
  const auto values = [&](std::size_t column) { return source.count({{column}}); };
  std::ranges::stable_sort(ordered, {}, values);
  const std::size_t limit = source.sketch().margin_limit();
  for (std::size_t large = 1; large < std::min(ordered.size(), kMostPairedColumns); ++large) {
    const std::size_t listed = ordered[large];
    Role role{{{listed}}, false, listed};
    for (const std::size_t small : std::span(ordered).first(large)) {
      const MarginShape pair = pair_of(small, listed);
      if (values(small) > kReservedCells) break;
      if (has({pair, false, listed}) || source.count(pair, limit) <= limit) continue;
      const MarginShape larger = role.shape.united_with(pair);
      const std::size_t cells = heavy_cells(source, larger, listed);
      if (cells == 0 || cells > limit) break;
      role.shape = larger;
    }
    if (role.shape.columns.size() > 1 && is_worth_listing(source, listed))
      add_if_needed(role, source);
  }
}

// A named margin that has no table yet gets one if a whole table can give it.
void MarginTables::add_named(const Outline& sketch) {
  for (const MarginShape& shape : sketch.named_margins) {
    const auto is_own = [&](const Table& table) {
      return table.role.is_named && table.role.shape == shape;
    };
    const auto gives = [&](const Table& table) { return table.role.serves_for({shape}); };
    const auto found = std::ranges::find_if(tables_, gives);
    if (found == tables_.end() || std::ranges::any_of(tables_, is_own)) continue;
    const Margin margin = Table(*found).flushed(sketch);
    add_table({shape, true}, Projector(sketch, margin).project(shape));
  }
}

// The margin is that of a whole table which has been taken out.
void MarginTables::share_out(Role role, const Margin& margin, const Outline& sketch) {
  Projector source(sketch, margin);
  if (role.is_named) {
    if (const auto part = whole_part(source, role.shape, sketch.named_limit() / 2))
      add_if_needed({part->shape, true}, source);
    if (std::ranges::count(sketch.named_margins, role.shape) > 0)
      role.listed = column_to_list(source, role.shape);
  } else if (role.shape.columns.size() == 1 && role.shape.buckets.empty()) {
    if (const auto coarse = fitting_column(source, role.shape.columns.front()))
      add_if_needed({coarse->shape}, source);
    role.listed = role.shape.columns.front();
    return add_table(std::move(role), margin.table);
  }
  split(source);
  if (role.listed) add_table(std::move(role), margin.table);
}

void MarginTables::tidy(const Outline& sketch) {
  if (sketch.margin_limit() == 0)
    std::erase_if(tables_, [](const Table& table) { return !table.role.is_named; });
  add_named(sketch);
  const auto is_too_large = [&](const Table& table) {
    return !table.role.listed && table.cells.size() >= capacity_of(table.role, sketch);
  };
  while (std::ranges::any_of(tables_, is_too_large)) {
    const auto table = std::ranges::find_if(tables_, is_too_large);
    Role role = table->role;
    const Margin margin = std::move(*table).flushed(sketch);
    tables_.erase(table);
    share_out(std::move(role), margin, sketch);
  }
  for (auto& [role, cells] : tables_) {
    if (role.listed) cells.set_capacity(capacity_of(role, sketch), sketch);
  }
}

}  // namespace subsum::detail
