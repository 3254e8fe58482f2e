#include "sketch/margins/projection.h"

#include <algorithm>
#include <numeric>

#include "base/system/tasks.h"
#include "sketch/keys/key_narrower.h"

namespace subsum::detail {

Contents empty_table(const Outline& sketch, const ColumnSet& columns) {
  // Nothing reads a table's names, and a subset of the sketch's own might be refused.
  Schema schema{{}, {}, sketch.schema.decay};
  for (const std::size_t column : columns) schema.keys.push_back(std::to_string(column));
  while (schema.metrics.size() < sketch.totals.size())
    schema.metrics.push_back(std::to_string(schema.metrics.size()));
  Contents table(
      std::move(schema),
      {.bins = kMaxBins, .seed = sketch.seed, .reduction = Reduction::kSplitting, .margins = 0});
  for (const std::size_t column : columns) table.random.mix(column);
  table.rows = sketch.rows;
  table.weight = sketch.weight;
  table.landmark = sketch.landmark;
  table.newest = sketch.newest;
  table.totals = sketch.totals;
  // The sketch keeps the profiles, and this tells the table that there is nothing to learn.
  for (KeyProfile& profile : table.key_profiles) profile.is_text = true;
  return table;
}

Contents projected(const CodedContents& sketch, const ColumnSet& columns) {
  const Numbering cells = number_keys(sketch.bins.keys, columns, sketch.bins.size());
  Contents table = empty_table(sketch, columns);
  table.steps = sketch.steps;
  table.bins.keys = packed(sketch.bins.keys, columns, cells.firsts);
  add_lanes(table.bins.numbers(), sketch.bins.lanes, cells.ids, false);
  return table;
}

Projector::Projector(const Contents& sketch)
    : sketch_(&sketch),
      source_(&sketch),
      columns_(std::min(sketch.schema.keys.size(), kMostMarginColumns)) {
  std::iota(columns_.begin(), columns_.end(), 0);
}

const Numbering& Projector::numbered(std::size_t column) {
  const auto number = [&](std::size_t at) { by_column_[at] = number_values(values_->column(at)); };
  if (!values_) {
    values_ = std::make_shared<const KeyValues>(source_->bins.keys, source_->schema.keys.size());
    by_column_.resize(columns_.size());
    if (size() >= kItemsWorthAThread) for_each_task(columns_.size(), size(), number);
  }
  const auto at = static_cast<std::size_t>(std::ranges::find(columns_, column) - columns_.begin());
  if (by_column_[at].ids.empty()) number(at);
  return by_column_[at];
}

Numbering Projector::numbered(const ColumnSet& kept) {
  Numbering all = numbered(kept.front());
  for (const std::size_t column : std::span(kept).subspan(1)) {
    const Numbering& next = numbered(column);
    all = number_pairs(all.ids, all.firsts.size(), next.ids, next.firsts.size());
  }
  return all;
}

std::size_t Projector::count(const ColumnSet& kept, std::size_t most) {
  if (kept.size() == source_->schema.keys.size()) return size();
  const Numbering& first = numbered(kept.front());
  const Numbering& last = numbered(kept.back());
  const std::size_t least = std::max(first.firsts.size(), last.firsts.size());
  if (kept.size() == 1 || least > most) return least;
  const std::size_t combinations = first.firsts.size() * last.firsts.size();
  if (kept.size() > 2 || combinations > 64 * size()) {
    // The first bins often show that there are too many.
    if (kept.size() == 2 && most < size() / 8) {
      const std::size_t some =
          number_pairs(std::span(first.ids).first(4 * most), first.firsts.size(),
                       std::span(last.ids).first(4 * most), last.firsts.size())
              .firsts.size();
      if (some > most) return some;
    }
    return numbered(kept).firsts.size();
  }
  std::vector<std::uint8_t> is_found(combinations);
  std::size_t found = 0;
  for (std::size_t bin = 0; bin < size() && found <= most; ++bin)
    found += 1U - std::exchange(is_found[first.ids[bin] * last.firsts.size() + last.ids[bin]], 1);
  return found;
}

Contents Projector::project(const ColumnSet& kept) {
  Contents table = empty_table(*sketch_, kept);
  table.steps = source_->steps;
  const std::size_t width = source_->schema.keys.size();
  if (kept.size() == width) {
    table.bins = source_->bins;
    return table;
  }
  ColumnSet positions;
  for (const std::size_t column : kept)
    positions.push_back(
        static_cast<std::size_t>(std::ranges::find(columns_, column) - columns_.begin()));
  const auto [places, firsts] = numbered(kept);
  KeyNarrower narrower;
  table.bins.keys.reserve(firsts.size());
  for (const std::uint32_t bin : firsts)
    table.bins.keys.push_back(narrower.narrow(source_->bins.keys[bin], width, positions));
  add_lanes(table.bins.numbers(), source_->bins.lanes, places, false);
  return table;
}

std::vector<Projector> exact_sources(const Contents& sketch) {
  if (sketch.exact()) return {Projector(sketch)};
  std::vector<Projector> sources;
  for (const Margin& margin : sketch.margins) {
    if (margin.is_whole()) sources.emplace_back(sketch, margin);
  }
  std::ranges::stable_sort(sources, {}, &Projector::size);
  return sources;
}

Projector* covering(std::span<Projector> sources, const ColumnSet& columns) {
  const auto found = std::ranges::find_if(
      sources, [&](const Projector& source) { return source.covers(columns); });
  return found == sources.end() ? nullptr : &*found;
}

std::vector<ColumnPair> smallest_pairs_first(std::span<const std::size_t> columns,
                                             std::span<Projector> sources, std::size_t largest) {
  std::vector<ColumnPair> pairs;
  for (std::size_t second = 1; second < std::min<std::size_t>(columns.size(), 16); ++second) {
    for (std::size_t first = 0; first < second; ++first) {
      const auto [low, high] = std::minmax(columns[first], columns[second]);
      Projector* const source = covering(sources, {low, high});
      if (source == nullptr) continue;
      const std::size_t values = source->count({low, high}, largest);
      if (values <= largest) pairs.push_back({values, {low, high}, source});
    }
  }
  std::ranges::stable_sort(pairs, {}, &ColumnPair::values);
  return pairs;
}

}  // namespace subsum::detail
