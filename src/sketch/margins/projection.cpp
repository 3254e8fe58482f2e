#include "sketch/margins/projection.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <iterator>

#include "base/distinct.h"
#include "base/system/tasks.h"
#include "sketch/keys/key_packer.h"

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

Contents projected(const CodedContents& sketch, const MarginShape& shape) {
  CodedKeys coarse(shape.buckets.empty() ? 0 : sketch.bins.keys.size());
  for (const std::size_t column :
       std::span(shape.columns).first(coarse.empty() ? 0 : shape.columns.size())) {
    const CodedColumn& own = sketch.bins.keys[column];
    coarse[column] = shape.buckets.contains(column)
                         ? coarsened(own, coarsener_for(sketch, column, shape.buckets.at(column)))
                         : own;
  }
  const CodedKeys& keys = coarse.empty() ? sketch.bins.keys : coarse;
  const Numbering cells = number_keys(keys, shape.columns, sketch.bins.size());
  Contents table = empty_table(sketch, shape.columns);
  table.steps = sketch.steps;
  table.bins.keys = packed(keys, shape.columns, cells.firsts);
  add_lanes(table.bins.numbers(), sketch.bins.lanes, cells.ids, false);
  return table;
}

Projector::Projector(const Contents& sketch)
    : sketch_(&sketch),
      source_(&sketch),
      shape_{numbers_from<std::size_t>(0, sketch.schema.keys.size())} {}

const Numbering& Projector::numbered(std::size_t column) {
  const auto number = [&](std::size_t at) { by_column_[at] = number_values(values_->column(at)); };
  if (!values_) {
    values_ = std::make_shared<const KeyValues>(source_->bins.keys, shape_.columns.size());
    by_column_.resize(shape_.columns.size());
    if (size() >= kItemsWorthAThread)
      for_each_task(std::min(by_column_.size(), kMostMarginColumns), size(), number);
  }
  const std::size_t at = shape_.place_of(column);
  if (by_column_[at].ids.empty()) number(at);
  return by_column_[at];
}

// A null pointer if the shape has the column as the source does.
const Projector::Coarse* Projector::coarse(const MarginShape& kept, std::size_t column) {
  const auto bucket = kept.buckets.find(column);
  if (bucket == kept.buckets.end() || std::ranges::count(shape_.buckets, *bucket) > 0)
    return nullptr;
  const auto [found, is_new] = coarse_.try_emplace(*bucket);
  if (!is_new) return &found->second;
  const Numbering& fine = numbered(column);
  CodedColumn own{{}, fine.ids};
  for (const std::uint32_t first : fine.firsts)
    own.values.push_back(values_->view(first, shape_.place_of(column)));
  auto [values, ids] = coarsened(own, coarsener_for(*sketch_, column, bucket->second));
  std::vector<std::uint32_t> firsts;
  for (std::uint32_t cell = 0; cell < ids.size(); ++cell) {
    if (ids[cell] == firsts.size()) firsts.push_back(cell);
  }
  found->second = {std::move(values), {std::move(ids), std::move(firsts)}};
  return &found->second;
}

const Numbering& Projector::numbered(const MarginShape& kept, std::size_t column) {
  const Coarse* const own = coarse(kept, column);
  return own != nullptr ? own->numbering : numbered(column);
}

Numbering Projector::numbered(const MarginShape& kept) {
  Numbering all = numbered(kept, kept.columns.front());
  for (const std::size_t column : std::span(kept.columns).subspan(1)) {
    const Numbering& next = numbered(kept, column);
    all = number_pairs(all.ids, all.firsts.size(), next.ids, next.firsts.size());
  }
  return all;
}

std::size_t Projector::count(const MarginShape& kept, std::size_t most) {
  if (kept == shape_) return size();
  const std::size_t width = kept.columns.size();
  const Numbering& first = numbered(kept, kept.columns.front());
  const Numbering& last = numbered(kept, kept.columns.back());
  const std::size_t least = std::max(first.firsts.size(), last.firsts.size());
  if (width == 1 || least > most) return least;
  const std::size_t combinations = first.firsts.size() * last.firsts.size();
  if (width > 2 || combinations > 64 * size()) {
    // The first bins often show that there are too many.
    if (width == 2 && most < size() / 8) {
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

std::optional<SizedShape> Projector::coarse_enough(MarginShape kept, std::size_t most) {
  for (std::optional next(std::move(kept)); next; next = coarser(*next, *sketch_)) {
    if (const std::size_t cells = count(*next, most); cells <= most) return {{cells, *next, this}};
  }
  return std::nullopt;
}

const std::vector<double>& Projector::rows_by_value(std::size_t column) {
  std::vector<double>& rows = rows_by_value_[column];
  if (!rows.empty()) return rows;
  const Numbering& own = numbered(column);
  rows.resize(own.firsts.size());
  for (std::size_t cell = 0; cell < size(); ++cell)
    rows[own.ids[cell]] += source_->bins.lanes[kCountLane].seen[cell];
  return rows;
}

std::size_t Projector::count_heavy(const MarginShape& kept, std::size_t column, std::size_t values,
                                   double share) {
  const Numbering& own = numbered(column);
  const std::vector<double>& rows = rows_by_value(column);
  double least = std::max(share * sketch_->count(), 2.0);
  std::vector<double> ranked;
  std::ranges::copy_if(rows, std::back_inserter(ranked),
                       [&](double own_rows) { return own_rows >= least; });
  if (values < ranked.size()) {
    std::ranges::nth_element(ranked, ranked.begin() + static_cast<std::ptrdiff_t>(values),
                             std::greater());
    least = std::nextafter(ranked[values], HUGE_VAL);
  }
  std::vector<std::uint32_t> heavy;
  for (std::uint32_t cell = 0; cell < size(); ++cell) {
    if (rows[own.ids[cell]] >= least) heavy.push_back(cell);
  }
  if (heavy.empty()) return 0;
  Numbering all{std::vector<std::uint32_t>(heavy.size()), {0}};
  for (const std::size_t other : kept.columns) {
    const Numbering& next = numbered(kept, other);
    std::vector<std::uint32_t> ids(heavy.size());
    std::ranges::transform(heavy, ids.begin(), [&](std::uint32_t cell) { return next.ids[cell]; });
    all = number_pairs(all.ids, all.firsts.size(), ids, next.firsts.size());
  }
  return all.firsts.size();
}

Contents Projector::project(const MarginShape& kept) {
  Contents table = empty_table(*sketch_, kept.columns);
  table.steps = source_->steps;
  table.own_threshold = source_->own_threshold;
  table.lineage = source_->lineage;
  table.rows = source_->rows;
  table.landmark = source_->landmark;
  if (kept == shape_) {
    table.bins = source_->bins;
    return table;
  }
  const auto [places, firsts] = numbered(kept);
  std::vector<std::pair<const Coarse*, std::size_t>> parts;
  for (const std::size_t column : kept.columns)
    parts.emplace_back(coarse(kept, column), shape_.place_of(column));
  KeyPacker packer;
  std::vector<Value> key;
  table.bins.keys.reserve(firsts.size());
  for (const std::uint32_t cell : firsts) {
    key.clear();
    for (const auto& [own, place] : parts) {
      const std::string_view value =
          own != nullptr ? own->values[own->numbering.ids[cell]] : values_->view(cell, place);
      key.push_back(value.data() == nullptr ? Value(std::nullopt) : Value(value));
    }
    table.bins.keys.push_back(packer.pack(key));
  }
  add_lanes(table.bins.numbers(), source_->bins.lanes, places, false);
  return table;
}

Margin projected(const Outline& sketch, const Margin& margin, const MarginShape& shape) {
  return {shape,
          Projector(sketch, margin).project(shape),
          margin.is_named,
          margin.is_whole() ? shape.columns.front() : margin.listed,
          margin.is_list,
          margin.ceilings,
          margin.has_certain_ceilings};
}

void add_whole_columns(const Outline& sketch, std::span<const std::size_t> columns,
                       std::vector<Margin>& margins) {
  for (const std::size_t column : columns) {
    const MarginShape shape{{column}};
    const Margin* smallest = nullptr;
    bool has_own = false;
    for (const Margin& margin : margins) {
      has_own |= margin.is_plain() && margin.shape == shape;
      if (margin.is_whole() && margin.shape.covers(shape) &&
          (smallest == nullptr || margin.table.bins.size() < smallest->table.bins.size()))
        smallest = &margin;
    }
    if (!has_own && smallest != nullptr && column < kMostMarginColumns)
      margins.push_back({shape, Projector(sketch, *smallest).project(shape)});
  }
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

Projector* covering(std::span<Projector> sources, const MarginShape& shape) {
  const auto found = std::ranges::find_if(
      sources, [&](const Projector& source) { return source.shape().covers(shape); });
  return found == sources.end() ? nullptr : &*found;
}

const Margin* sampled_margin(const Contents& contents, const MarginShape& shape, bool is_named) {
  const auto found = std::ranges::find_if(contents.margins, [&](const Margin& margin) {
    return !margin.is_whole() && margin.is_named == is_named && margin.shape.covers(shape) &&
           shape.covers({{margin.listed}}) &&
           (is_named || shape.columns.size() > 1 || margin.is_plain());
  });
  return found == contents.margins.end() ? nullptr : &*found;
}

Margin whole_margin(const SizedShape& sized, bool is_named) {
  return {sized.shape, sized.source->project(sized.shape), is_named};
}

std::optional<SizedShape> finest_whole(std::span<Projector> sources, const MarginShape& shape,
                                       std::size_t most) {
  std::optional<SizedShape> finest;
  for (Projector& source : sources) {
    MarginShape shared = shape.shared_with(source.shape());
    if (shared.columns != shape.columns || (finest && finest->shape.covers(shared))) continue;
    auto own = source.coarse_enough(std::move(shared), most);
    if (own && (!finest || !finest->shape.covers(own->shape))) finest = std::move(own);
  }
  return finest;
}

std::optional<std::size_t> column_to_list(Projector& source, const MarginShape& shape) {
  std::optional<std::size_t> largest;
  for (const std::size_t column : shape.columns) {
    if (shape.buckets.contains(column) || source.sketch().key_bucket(column)) continue;
    if (!largest || source.count({{column}}) > source.count({{*largest}})) largest = column;
  }
  return largest;
}

std::optional<SizedShape> whole_part(Projector& source, MarginShape shape, std::size_t most) {
  while (!shape.columns.empty()) {
    if (auto found = source.coarse_enough(shape, most)) return found;
    shape = shape.without(column_to_list(source, shape).value_or(shape.columns.back()));
  }
  return std::nullopt;
}

std::vector<SizedShape> smallest_pairs_first(std::span<const std::size_t> columns,
                                             std::span<Projector> sources, std::size_t largest) {
  std::vector<SizedShape> pairs;
  for (std::size_t second = 1; second < std::min(columns.size(), kMostPairedColumns); ++second) {
    for (std::size_t first = 0; first < second; ++first) {
      const MarginShape pair = pair_of(columns[first], columns[second]);
      Projector* const source = covering(sources, pair);
      if (source == nullptr) continue;
      const std::size_t cells = source->count(pair, largest);
      if (cells <= largest) pairs.push_back({cells, pair, source});
    }
  }
  std::ranges::stable_sort(pairs, {}, &SizedShape::cells);
  return pairs;
}

}  // namespace subsum::detail
