#include "sketch/margins/cell_table.h"

#include <algorithm>
#include <bitset>
#include <cmath>
#include <cstring>
#include <functional>

#include "base/distinct.h"
#include "sketch/merge/merge.h"
#include "sketch/reduce/reduce.h"
#include "sketch/state/decay.h"

namespace subsum::detail {
namespace {

constexpr std::size_t kRefWidth = sizeof(KeyRef) / sizeof(double);
constexpr std::size_t kNearestCache = 16 << 10;  // In bytes. Smaller tables need no prefetching.

using Pair [[gnu::vector_size(2 * sizeof(double)), gnu::aligned(sizeof(double)), gnu::may_alias]] =
    double;

// Adds an even number of doubles, two at a time.
[[gnu::always_inline]] inline void add_pairs(double* sums, const double* added, std::size_t width) {
  for (std::size_t at = 0; at < width; at += 2)
    *reinterpret_cast<Pair*>(sums + at) += *reinterpret_cast<const Pair*>(added + at);
}

// So that a record lies in as few lines of the cache as it can.
constexpr std::size_t stride_for(std::size_t sums, std::size_t columns) {
  const std::size_t numbers = sums + columns * kRefWidth;
  return numbers <= 4 ? 4 : (numbers + 7) / 8 * 8;
}

}  // namespace

void Amounts::measure(const Block& block, std::size_t rows) {
  const std::size_t metrics = block.metrics.size();
  const std::size_t width = width_for(metrics);
  const auto has_nulls = [](const MetricColumn& column) { return !column.nulls.empty(); };
  sums.resize(std::max(sums.size(), rows * width));
  nulls.assign(std::ranges::any_of(block.metrics, has_nulls) ? rows * metrics : 0, 0);
  if (block.weights.empty() && nulls.empty() && (metrics == 1 || metrics == 2)) {
    const double* const first = block.metrics.front().values.data();
    const double* const last = block.metrics.back().values.data();
    auto* out = reinterpret_cast<Pair*>(sums.data());
    for (std::size_t row = 0; row < rows; ++row) {
      *out++ = Pair{1, first[row]};
      if (metrics == 2) *out++ = Pair{last[row], 0};
    }
    return;
  }
  for (std::size_t row = 0; row < rows; ++row) sums[row * width] = block.weight(row);
  for (std::size_t metric = 0; metric < metrics; ++metric) {
    const auto [values, is_null] = block.metrics[metric];
    double* const own = sums.data() + 1 + metric;
    for (std::size_t row = 0; row < rows; ++row) own[row * width] = sums[row * width] * values[row];
    for (std::size_t row = 0; !is_null.empty() && row < rows; ++row) {
      if (is_null[row] == 0) continue;
      own[row * width] = 0;
      nulls[row * metrics + metric] = block.weight(row);
    }
  }
}

CellTable::CellTable(Contents table)
    : table_(std::move(table)),
      flushed_cells_(size()),
      stride_(stride_for(Amounts::width_for(table_.totals.size()), table_.schema.keys.size())),
      size_scales_(stride_),
      row_metrics_(table_.totals.size()) {}

// Copies the refs of cells that have no record yet, and makes room for so many cells.
void CellTable::start_records(std::size_t room) {
  lines_.resize(std::max(lines_.size(), (room * stride_ + 7) / 8));
  const KeyList& keys = table_.bins.keys;
  for (; records_ < size(); ++records_) {
    double* const refs = record(records_) + Amounts::width_for(row_metrics_.size());
    for_each_ref(keys[records_].ref, table_.schema.keys.size(),
                 [&](std::size_t column, KeyRef ref) {
                   if (ref.is_long()) ref.head -= keys.base();
                   std::memcpy(refs + column * kRefWidth, &ref, sizeof ref);
                 });
  }
}

void CellTable::add_row(std::size_t cell, const Amounts& amounts, std::size_t row) {
  const std::size_t metrics = row_metrics_.size();
  const std::size_t width = Amounts::width_for(metrics);
  add_pairs(record(cell), &amounts.sums[row * width], width);
  for (std::size_t metric = 0; !amounts.nulls.empty() && metric < metrics; ++metric)
    nulls_[cell * metrics + metric] += amounts.nulls[row * metrics + metric];
}

// `kWidth` is that of the sums, and `kColumns` that of the keys, if it is small, so that loops
// unroll. Otherwise it is 0.
template <std::size_t kWidth, std::size_t kColumns>
void CellTable::add_hits(const Block& block, std::size_t first, const Amounts& amounts,
                         Probed& probed) {
  const KeyList& keys = table_.bins.keys;
  const std::span<const ColumnRefs> columns =
      kColumns == 0 ? block.keys.columns() : block.keys.columns().first(kColumns);
  const std::size_t width = kWidth == 0 ? Amounts::width_for(row_metrics_.size()) : kWidth;
  const std::size_t stride = stride_for(width, columns.size());
  double* const records = record(0);
  const double* const added = amounts.sums.data() + first * width;
  const std::span cells(probed.hit_bins.data(), probed.hits);
  const std::uint32_t* const rows = probed.hit_rows.data();
  const auto ref_of = [=](std::size_t cell, std::size_t column) {
    KeyRef ref;
    std::memcpy(&ref, records + cell * stride + width + column * kRefWidth, sizeof ref);
    return ref;
  };
  if (size() * stride * sizeof(double) > kNearestCache) {
#pragma GCC unroll 4
    for (const std::uint32_t cell : cells) __builtin_prefetch(records + cell * stride);
  }
  bool has_long_text = false;
  for (std::size_t column = 0; column < columns.size(); ++column) {
    if (columns[column].long_bytes == 0) continue;
    has_long_text = true;
    for (const std::uint32_t cell : cells) keys.prefetch_long_text(ref_of(cell, column));
  }
  const bool is_usual = amounts.nulls.empty() && !has_long_text;
  const KeyRef* const firsts = columns.front().refs + first;
  for (std::size_t hit = 0; hit < cells.size(); ++hit) {
    for (; is_usual && hit < cells.size(); ++hit) {
      std::uint64_t difference = 0;
      for (std::size_t column = 0; column < columns.size(); ++column) {
        const KeyRef ours = ref_of(cells[hit], column);
        const KeyRef& theirs = (column == 0 ? firsts : columns[column].refs + first)[rows[hit]];
        difference |= (ours.head ^ theirs.head) | (ours.tail ^ theirs.tail);
      }
      if (difference != 0) [[unlikely]]
        break;
      add_pairs(records + cells[hit] * stride, added + rows[hit] * width, width);
    }
    if (hit == cells.size()) break;
    const std::size_t row = first + rows[hit];
    bool is_same = true;
    for (std::size_t column = 0; column < columns.size(); ++column)
      is_same &= same_key(ref_of(cells[hit], column), columns[column].refs[row], keys.base());
    if (is_same && amounts.nulls.empty()) [[likely]] {
      add_pairs(records + cells[hit] * stride, added + rows[hit] * width, width);
    } else if (const auto cell = is_same ? cells[hit] : index_->find(keys, block.keys[row])) {
      add_row(*cell, amounts, row);
    } else {
      probed.add_miss(rows[hit]);
    }
  }
}

template <std::size_t kWidth>
void CellTable::add_rows(const Block& block, std::size_t first, const Amounts& amounts,
                         Probed& probed) {
  block.keys.columns().size() == 1 ? add_hits<kWidth, 1>(block, first, amounts, probed)
                                   : add_hits<kWidth, 0>(block, first, amounts, probed);
  const KeyList& keys = table_.bins.keys;
  const std::size_t width = kWidth == 0 ? Amounts::width_for(row_metrics_.size()) : kWidth;
  const double* const added = amounts.sums.data() + first * width;

  // A miss needs another lookup only if a cell with much the same tag has been added since.
  constexpr int kShift = 5;
  std::bitset<(1U << (16 - kShift))> new_tags;
  const double* const scales = size_scales_.data();
  double total = window_.total;
  double limit = window_.limit();
  const ColumnRefs* const listed = listed_ ? &block.keys.columns()[listed_->place()] : nullptr;
  for (const std::uint32_t row : std::span(probed.miss_rows).first(probed.misses)) {
    const double* const sums = added + row * width;
    double size = sums[0];
    for (std::size_t metric = 0; metric < width - 1; ++metric)
      size += std::abs(sums[1 + metric]) * scales[metric];
    const bool may_have_cell = new_tags[probed.tags[row] >> kShift];
    const bool is_admitted = listed != nullptr && listed_->admits({listed->refs[first + row],
                                                                   listed->words[first + row]});
    if (!may_have_cell && !is_admitted && total + size < limit && sums[0] >= kLeastWeight)
        [[likely]] {
      total += size;
      continue;
    }
    const std::size_t old_cells = keys.size();
    window_.total = total;
    auto cell = may_have_cell ? index_->find(keys, block.keys[first + row]) : std::nullopt;
    if (!cell && sums[0] >= kLeastWeight)
      cell = is_admitted ? append(block.keys[first + row]) : place(block, first + row, size);
    if (cell) add_row(*cell, amounts, first + row);
    for (std::size_t next = old_cells; next < keys.size(); ++next)
      new_tags.set(index_->tag(keys.words()[next]) >> kShift);
    total = window_.total;
    limit = window_.limit();
  }
  window_.total = total;
}

std::size_t CellTable::add(const Block& block, std::size_t first, const Amounts& amounts,
                           Probed& probed) {
  // Each row may start a cell, and so may the pick from before them. Only the last may fill the
  // table.
  const std::size_t count =
      std::min(block.size() - first, std::max<std::size_t>(capacity_ - size(), 2) - 1);
  const std::size_t width = Amounts::width_for(row_metrics_.size());
  const std::size_t room = size() + count + 1;
  start_records(room);
  if (!amounts.nulls.empty()) nulls_.resize(std::max(nulls_.size(), room * row_metrics_.size()));
  const auto add_all = width == 2   ? &CellTable::add_rows<2>
                       : width == 4 ? &CellTable::add_rows<4>
                                    : &CellTable::add_rows<0>;
  index().probe(block.keys.words().subspan(first, count), probed);
  (this->*add_all)(block, first, amounts, probed);
  table_.rows += count;
  if (size() >= capacity_) halve();
  return count;
}

// Pools a row that has no cell, or returns one for it.
std::optional<std::uint32_t> CellTable::place(const Block& block, std::size_t row, double size) {
  if (size >= window_.width) {
    const PackedKey key = block.keys[row];
    const bool is_pick = !window_.empty() && same_key(window_.pick.key().ref, key.ref);
    close_window();
    return is_pick ? static_cast<std::uint32_t>(this->size() - 1) : append(key);
  }
  if (window_.offer(size, table_.random)) {
    block.load_metrics(row, row_metrics_);
    window_.pick.set(block.keys[row], row_metrics_, block.weight(row));
  }
  if (window_.full()) close_window();
  return std::nullopt;
}

std::uint32_t CellTable::append(const PackedKey& key) {
  index();  // It must not be made after the key is appended, and so have it twice.
  table_.bins.keys.push_back(key);
  index_->add_last(table_.bins.keys, capacity_ == SIZE_MAX ? 0 : capacity_);
  if (listed_) listed_->add_last_cell(table_);
  return static_cast<std::uint32_t>(size() - 1);
}

void CellTable::close_window() {
  if (window_.empty()) return;
  table_.bins.count_row(append(window_.pick.key()), window_.pick.metrics, window_.pick.weight);
  scales_.resize(size() - flushed_cells_, 1);
  scales_.back() = window_.scale();
  window_.clear();
}

void CellTable::flush() {
  close_window();
  Bins& cells = table_.bins;
  table_.note_gaps(size() - flushed_cells_);
  if (!scales_.empty()) {
    scales_.resize(size() - flushed_cells_, 1);
    cells.survive(scales_, kPlain);
    scales_.clear();
  }
  flushed_cells_ = size();
  const std::size_t metrics = row_metrics_.size();
  // From the last cell down, so that each plane is allocated once.
  for (std::size_t cell = std::min(size(), lines_.size() * 8 / stride_); cell-- > 0;) {
    const double* const sums = record(cell);
    cells.lanes[kCountLane].seen.add(cell, sums[0]);
    for (std::size_t metric = 0; metric < metrics; ++metric) {
      cells.lanes[sum_lane(metric)].seen.add(cell, sums[1 + metric]);
      if (cell * metrics < nulls_.size())
        cells.lanes[null_lane(metric)].seen.add(cell, nulls_[cell * metrics + metric]);
    }
  }
  lines_.clear();
  records_ = 0;
  nulls_.clear();
}

void CellTable::list_by(std::size_t place) {
  if (listed_ || table_.schema.keys.size() == 1) return;
  flush();
  listed_.emplace(table_, place);
}

void CellTable::absorb(Contents other, std::span<const std::uint64_t> lineage) {
  flush();
  if (!lineage.empty()) table_.lineage.assign(lineage.begin(), lineage.end());
  if (table_.schema.decay) {
    advance_landmark(std::max(table_.landmark, other.landmark));
    move_landmark(other, table_.landmark);
  }
  if (listed_) listed_->absorb(table_, other);
  const std::size_t old_cells = size();
  const std::vector<std::uint32_t> places = index().add_missing(table_.bins.keys, other.bins.keys);
  add_sketch(table_, table_.bins.numbers(), other, other.bins.lanes,
             {places, old_cells, {}, listed_ ? nullptr : &owed_gaps_});
  flushed_cells_ = size();
}

void CellTable::advance_landmark(std::int64_t landmark) {
  if (landmark == table_.landmark) return;
  flush();
  owed_gaps_.pay(table_.bins.numbers());
  const double factor = move_landmark(table_, landmark);
  window_.width *= factor;
  if (listed_) listed_->scale(factor);
  if (size() < flushed_cells_) index_.reset();
  flushed_cells_ = size();
}

void CellTable::set_capacity(std::size_t cells, const Outline& sketch) {
  table_.totals = sketch.totals;
  if (capacity_ < cells) {  // Pooling stops until the table is full.
    close_window();
    window_.width = 0;
  }
  capacity_ = cells;
  if (size() >= capacity_) halve();
}

void CellTable::halve() {
  flush();
  owed_gaps_.pay(table_.bins.numbers());
  // The sketch's totals lack the latest rows, which may be far larger than any before them.
  const auto in_cells = [&](std::size_t lane) {
    double magnitude = 0;
    for (std::size_t cell = 0; cell < size(); ++cell)
      magnitude += std::abs(table_.bins.lanes[lane].estimate(cell));
    return magnitude;
  };
  if (table_.schema.decay) table_.weight = {in_cells(kCountLane)};
  for (std::size_t metric = 0; metric < table_.totals.size(); ++metric) {
    double& magnitude = table_.totals[metric].magnitude;
    magnitude = std::max(magnitude, in_cells(sum_lane(metric)));
  }
  const double threshold =
      listed_ ? sample_light_values()
              : reduce(table_, capacity_ / 2, Reduction::kSplitting, Effort::kQuick).front();
  table_.own_threshold = std::max(table_.own_threshold, threshold);
  window_.width = threshold / kWindowsPerThreshold;
  window_.draw_stretch(table_.random);
  std::ranges::copy(table_.size_scales(), size_scales_.begin());
  flushed_cells_ = size();
  if (index_) index_->rebuild(table_.bins.keys, capacity_);
}

// The heaviest values keep all their cells, in a third of the capacity. Returns the threshold of
// the other cells.
double CellTable::sample_light_values() {
  const std::vector<std::uint32_t> values = listed_->write_gaps(table_);
  const std::vector<double> scales = table_.size_scales();
  std::vector<double> sizes(std::ranges::max(values) + 1);
  std::vector<std::size_t> cells(sizes.size());
  std::vector<double> rows(sizes.size());
  for (std::size_t cell = 0; cell < size(); ++cell) {
    sizes[values[cell]] += seen_size(table_.bins.lanes, cell, scales);
    ++cells[values[cell]];
    rows[values[cell]] += table_.bins.lanes[kCountLane].seen[cell];
  }
  std::vector<std::pair<double, std::uint32_t>> order;
  for (std::uint32_t value = 0; value < sizes.size(); ++value) {
    // Junk is mostly values of one row, whose room is better spent on a finer sample.
    if (cells[value] != 1 || rows[value] != 1) order.emplace_back(-sizes[value], value);
  }
  std::ranges::sort(order);
  std::vector<std::uint8_t> is_heavy(sizes.size());
  for (std::size_t left = capacity_ / 3; const auto& [size, value] : order) {
    if (cells[value] > left) continue;
    left -= cells[value];
    is_heavy[value] = 1;
  }
  std::array<std::vector<std::uint32_t>, 2> by_weight;
  for (std::uint32_t cell = 0; cell < size(); ++cell)
    by_weight[is_heavy[values[cell]]].push_back(cell);

  Bins kept = table_.bins;
  kept.keep(by_weight[1]);
  table_.bins.keep(by_weight[0]);
  const double threshold =
      reduce(table_, capacity_ / 2 - kept.size(), Reduction::kSplitting, Effort::kQuick).front();
  table_.note_gaps(size());
  kept.append(std::move(table_.bins));
  table_.bins = std::move(kept);
  listed_ = ListedValues(table_, listed_->place(), by_weight[1].size());
  return threshold;
}

Contents CellTable::flushed() && {
  flush();
  owed_gaps_.pay(table_.bins.numbers());
  if (listed_) listed_->write_gaps(table_);
  return std::move(table_);
}

}  // namespace subsum::detail
