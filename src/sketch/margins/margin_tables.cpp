#include "sketch/margins/margin_tables.h"

#include <algorithm>
#include <functional>
#include <tuple>

namespace subsum::detail {

bool MarginTables::Role::serves_for(const Role& other) const {
  if (!shape.covers(other.shape)) return false;
  if (other.is_named && (!is_named || shape != other.shape)) return false;
  // A column's own sample ranks its values better than that of several columns does.
  return !listed || (listed == other.listed && is_named == other.is_named &&
                     (shape.columns.size() == 1 || other.shape.columns.size() > 1));
}

Margin MarginTables::Table::flushed(const Outline& sketch) && {
  Contents table = std::move(cells).flushed();
  table.totals = sketch.totals;
  table.weight = sketch.weight;
  table.newest = sketch.newest;
  return {role.shape, std::move(table), role.is_named,
          role.listed.value_or(role.shape.columns.front())};
}

MarginTables::Role MarginTables::role_of(const Margin& margin) {
  return {margin.shape, margin.is_named,
          margin.is_whole() ? std::nullopt : std::optional(margin.listed)};
}

// The most that can be added up from two tables.
std::optional<MarginTables::Role> MarginTables::shared_role(const Role& ours, const Role& theirs) {
  Role shared{ours.shape.shared_with(theirs.shape), ours.is_named && theirs.is_named,
              std::max(ours.listed, theirs.listed)};
  if (shared.shape.columns.empty()) return std::nullopt;
  if (!shared.listed) return shared;
  const bool is_listed_alike = !ours.listed || !theirs.listed || ours.listed == theirs.listed;
  const auto is_own_sample = [](const Role& role) {
    return !role.listed || (role.shape.columns.size() == 1 && !role.is_named);
  };
  const bool is_of_use = shared.is_named || shared.shape.columns.size() > 1 ||
                         (is_own_sample(ours) && is_own_sample(theirs));
  return is_listed_alike && is_of_use && shared.shape.covers({{*shared.listed}})
             ? std::optional(shared)
             : std::nullopt;
}

std::size_t MarginTables::cells() const {
  std::size_t cells = 0;
  for (const Table& table : tables_) cells += table.cells.size();
  return cells;
}

bool MarginTables::has(const Role& role) const {
  return std::ranges::any_of(tables_,
                             [&](const Table& table) { return table.role.serves_for(role); });
}

void MarginTables::add_table(Role role, Contents cells) {
  Table& table = tables_.emplace_back(Table{std::move(role), CellTable(std::move(cells))});
  if (table.role.listed) table.cells.list_by(table.role.shape.place_of(*table.role.listed));
}

void MarginTables::add_if_needed(Role role, Projector& source) {
  if (has(role)) return;
  Contents cells = source.project(role.shape);
  add_table(std::move(role), std::move(cells));
}

void MarginTables::start(const Contents& sketch) {
  if (!sketch.exact()) return start(completed(sketch, sketch.margin_limit() > 0));
  Projector bins(sketch);
  for (const MarginShape& shape : sketch.named_margins) add_if_needed({shape, true}, bins);
  split(bins);
}

void MarginTables::start(std::vector<Margin> margins) {
  std::ranges::stable_sort(margins, std::greater(), [](const Margin& margin) {
    return std::pair(margin.is_whole(), margin.shape.columns.size());
  });
  for (Margin& margin : margins) {
    Role role = role_of(margin);
    if (!has(role)) add_table(std::move(role), std::move(margin.table));
  }
}

void MarginTables::set_keys(const Outline& sketch, const MarginShape& shape,
                            std::span<const ColumnRefs> columns, std::size_t count) {
  columns_.clear();
  for (const std::size_t column : shape.columns) columns_.push_back(columns[column]);
  for (const auto& [column, bucket] : shape.buckets) {
    auto coarse = coarse_columns_.find({column, bucket});
    if (coarse == coarse_columns_.end())
      coarse =
          coarse_columns_.emplace(std::pair(column, bucket), coarsener_for(sketch, column, bucket))
              .first;
    columns_[shape.place_of(column)] = coarse->second.code(columns[column], count);
  }
  keys_.set(columns_, count);
}

void MarginTables::add_row(const Outline& sketch, std::span<const ColumnRefs> key,
                           std::span<const std::optional<double>> metrics, double weight) {
  std::vector<MetricColumn> columns;
  static constexpr std::uint8_t kIsNull = 1;
  for (const std::optional<double>& value : metrics)
    columns.push_back({{value ? &*value : &weight, 1}, {&kIsNull, value ? 0U : 1U}});
  const Block block{keys_, columns, {&weight, 1}};
  amounts_.measure(block, 1);
  Probed probed;
  for (Table& table : tables_) {
    set_keys(sketch, table.role.shape, key, 1);
    table.cells.add(block, 0, amounts_, probed);
  }
}

void MarginTables::add_rows(Outline& sketch, std::span<const ColumnRefs> columns, std::size_t count,
                            const Block& block) {
  amounts_.measure(block, count);
  Probed probed;
  for (auto& [role, cells] : tables_) {
    set_keys(sketch, role.shape, columns, count);
    // A sample of several columns misses often, and each of them has a table of its own.
    const bool finds_values = !role.listed || role.shape.columns.size() == 1;
    for (std::size_t done = 0; done < count;) {
      const std::size_t added =
          cells.add({keys_, block.metrics, block.weights}, done, amounts_, probed);
      for (const std::size_t column : role.shape.columns) {
        if (finds_values)
          sketch.key_profiles[column].add(columns[column], done,
                                          {probed.miss_rows.data(), probed.misses});
      }
      done += added;
    }
  }
}

void MarginTables::advance_landmark(std::int64_t landmark) {
  for (Table& table : tables_) table.cells.advance_landmark(landmark);
}

void MarginTables::absorb(const Outline& part, std::span<const Margin> margins,
                          std::span<const std::uint64_t> lineage) {
  struct Pairing {
    Role role;
    std::size_t ours;
    std::size_t theirs;
  };
  std::vector<Pairing> sums;
  std::vector<Role> their_roles(margins.size());
  std::ranges::transform(margins, their_roles.begin(), role_of);
  for (std::size_t ours = 0; ours < tables_.size(); ++ours) {
    const Role& own = tables_[ours].role;
    const auto twin = std::ranges::find(their_roles, own);
    for (std::size_t theirs = 0; theirs < margins.size(); ++theirs) {
      if (twin != their_roles.end() && &*twin != &their_roles[theirs]) continue;
      if (auto role = shared_role(own, their_roles[theirs]))
        sums.push_back({std::move(*role), ours, theirs});
    }
  }
  // Whatever may serve for another comes before it, and a table that can stay as it is does.
  const auto stays = [&](const Pairing& sum) {
    const Role& own = tables_[sum.ours].role;
    return own.shape == sum.role.shape && own.is_named == sum.role.is_named;
  };
  std::ranges::stable_sort(sums, std::greater(), [&](const Pairing& sum) {
    return std::tuple(!sum.role.listed, sum.role.shape.columns.size(), sum.role.is_named,
                      sum.role.shape.buckets.empty(), stays(sum),
                      SIZE_MAX - margins[sum.theirs].table.bins.size());
  });
  std::vector<Pairing> needed;
  for (Pairing& sum : sums) {
    const auto serves = [&](const Pairing& other) { return other.role.serves_for(sum.role); };
    if (std::ranges::none_of(needed, serves)) needed.push_back(std::move(sum));
  }

  std::vector<std::optional<CellTable>> made(needed.size());
  for (std::size_t at = 0; at < needed.size(); ++at) {
    const Pairing& sum = needed[at];
    const auto takes_table = [&](const Pairing& other) {
      return other.ours == sum.ours && stays(other);
    };
    if (stays(sum) && std::ranges::none_of(std::span(needed).first(at), takes_table)) continue;
    const Margin own = Table(tables_[sum.ours]).flushed(part);
    made[at].emplace(Projector(part, own).project(sum.role.shape));
  }
  std::vector<Table> old = std::exchange(tables_, {});
  for (std::size_t at = 0; at < needed.size(); ++at) {
    const auto& [role, ours, theirs] = needed[at];
    CellTable& cells =
        tables_
            .emplace_back(Table{role, made[at] ? std::move(*made[at]) : std::move(old[ours].cells)})
            .cells;
    if (role.listed) cells.list_by(role.shape.place_of(*role.listed));
    // Both tables made the same draws if their sketches did.
    cells.absorb(Projector(part, margins[theirs]).project(role.shape),
                 margins[theirs].is_whole() ? std::span<const std::uint64_t>() : lineage);
  }
}

void MarginTables::absorb(const ProjectBins& project_bins) {
  for (Table& table : tables_) table.cells.absorb(project_bins(table.role.shape));
}

std::vector<Margin> MarginTables::flushed(const Outline& sketch) const& {
  std::vector<Margin> margins;
  margins.reserve(tables_.size());
  for (const Table& table : tables_) margins.push_back(Table(table).flushed(sketch));
  return margins;
}

std::vector<Margin> MarginTables::flushed(const Outline& sketch) && {
  std::vector<Margin> margins;
  margins.reserve(tables_.size());
  for (Table& table : tables_) margins.push_back(std::move(table).flushed(sketch));
  return margins;
}

}  // namespace subsum::detail
