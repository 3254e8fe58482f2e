#include "sketch/margins/cell_table.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <utility>

#include "base/distinct.h"
#include "sketch/merge/merge.h"
#include "sketch/reduce/reduce.h"
#include "sketch/rows/misses.h"
#include "sketch/state/decay.h"

namespace subsum::detail {
namespace {

constexpr std::size_t kRefWidth = sizeof(KeyRef) / sizeof(double);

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
  has_null.assign(rows, 0);
  has_negligible =
      std::ranges::any_of(block.weights, [](double weight) { return weight < kLeastWeight; });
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
      has_null[row] = 1;
      nulls[row * metrics + metric] = block.weight(row);
    }
  }
}

CellTable::CellTable(Contents table)
    : table_(std::move(table)),
      flushed_cells_(size()),
      stride_(stride_for(Amounts::width_for(table_.totals.size()), table_.schema.keys.size())),
      size_scales_(table_.totals.size()),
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
  for (std::size_t metric = 0; amounts.has_null[row] != 0 && metric < metrics; ++metric)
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
  for (const std::uint32_t cell : cells.first(std::min(kAhead, cells.size())))
    __builtin_prefetch(records + cell * stride);
  // So that the loop may look ahead of the last hit.
  std::fill_n(probed.hit_bins.begin() + std::ssize(cells), kAhead, 0);
  bool has_long_text = false;
  for (std::size_t column = 0; column < columns.size(); ++column) {
    if (columns[column].long_bytes == 0) continue;
    if (!std::exchange(has_long_text, true)) {
      for (const std::uint32_t cell : cells) __builtin_prefetch(records + cell * stride);
    }
    for (const std::uint32_t cell : cells) keys.prefetch_long_text(ref_of(cell, column));
  }
  // A local copy can stay in registers.
  std::array<const KeyRef*, kColumns> given;
  for (std::size_t column = 0; column < kColumns; ++column)
    given[column] = columns[column].refs + first;
  const auto theirs = [&](std::size_t column, std::size_t row) -> const KeyRef& {
    return kColumns == 0 ? columns[column].refs[first + row] : given[column][row];
  };
  const std::uint8_t* const has_null = amounts.has_null.data() + first;
  // Adds hits up to one that has a NULL, or another key than its cell.
  const auto add_while = [&](std::size_t hit, auto is_same) {
    for (; hit < cells.size(); ++hit) {
      const double* const ahead = records + cells.data()[hit + kAhead] * stride;
      __builtin_prefetch(ahead);
      if (stride > 8) __builtin_prefetch(ahead + 8);
      if (!is_same(cells[hit], rows[hit]) || has_null[rows[hit]] != 0) [[unlikely]]
        break;
      add_pairs(records + cells[hit] * stride, added + rows[hit] * width, width);
    }
    return hit;
  };
  const auto same_refs = [&](std::size_t cell, std::size_t row) {
    std::uint64_t difference = 0;
    for (std::size_t column = 0; column < columns.size(); ++column) {
      const KeyRef ours = ref_of(cell, column);
      difference |= (ours.head ^ theirs(column, row).head) | (ours.tail ^ theirs(column, row).tail);
    }
    return difference == 0;
  };
  const auto same_texts = [&, base = keys.base()](std::size_t cell, std::size_t row) {
    bool is_same = true;
    for (std::size_t column = 0; column < columns.size(); ++column)
      is_same &= same_key(ref_of(cell, column), theirs(column, row), base);
    return is_same;
  };
  for (std::size_t hit = 0;; ++hit) {
    hit = has_long_text ? add_while(hit, same_texts) : add_while(hit, same_refs);
    if (hit == cells.size()) return;
    const std::size_t row = first + rows[hit];
    const auto cell =
        same_texts(cells[hit], rows[hit]) ? cells[hit] : index_->find(keys, block.keys[row]);
    cell ? add_row(*cell, amounts, row) : probed.add_miss(rows[hit]);
  }
}

template <std::size_t kWidth>
void CellTable::add_hits_of_width(const Block& block, std::size_t first, const Amounts& amounts,
                                  Probed& probed) {
  constexpr std::array kByColumns{&CellTable::add_hits<kWidth, 0>, &CellTable::add_hits<kWidth, 1>,
                                  &CellTable::add_hits<kWidth, 2>, &CellTable::add_hits<kWidth, 3>,
                                  &CellTable::add_hits<kWidth, 4>};
  const std::size_t columns = block.keys.columns().size();
  (this->*kByColumns[columns < kByColumns.size() ? columns : 0])(block, first, amounts, probed);
}

// Does for each miss what `Engine::add_miss` does. `is_exempt` must hold for any row that is not to
// be pooled, and may for a few others.
template <typename IsExempt>
void CellTable::add_misses(const Block& block, std::size_t first, const Amounts& amounts,
                           const Probed& probed, IsExempt is_exempt) {
  std::array<double, kBlockRows> sizes;
  block.measure(size_scales_, sizes.data());
  const auto size_of = [own = sizes.data() + first](std::uint32_t row) { return own[row]; };
  Misses misses(probed);
  const auto hold_pick = [&] {
    const auto pick = std::exchange(misses.pick, std::nullopt);
    if (!pick) return;
    block.load_metrics(first + *pick, row_metrics_);
    window_.pick.set(block.keys[first + *pick], row_metrics_, block.weight(first + *pick));
  };
  const KeyList& keys = table_.bins.keys;
  const auto place = [&](std::uint32_t miss) -> std::optional<std::uint32_t> {
    const std::size_t row = first + miss;
    if (const auto cell =
            misses.may_have_bin(miss) ? index_->find(keys, block.keys[row]) : std::nullopt)
      return cell;
    if (block.weight(row) < kLeastWeight) return std::nullopt;
    if (listed_ && listed_->admits(block.keys.columns(), row)) return append(block.keys[row]);
    const bool is_pooled = sizes[row] < window_.width;
    if (is_pooled && window_.offer(sizes[row], table_.random)) misses.pick = miss;
    if (is_pooled && !window_.full()) return std::nullopt;
    const bool has_pick = !window_.empty();
    hold_pick();
    close_window();
    if (is_pooled) return std::nullopt;
    const PackedKey key = block.keys[row];
    return has_pick && keys.holds(size() - 1, key.ref) ? size() - 1 : append(key);
  };
  while (const auto miss = misses.pool(window_, table_.random, size_of, is_exempt)) {
    std::size_t next = size();
    if (const auto cell = place(*miss)) add_row(*cell, amounts, first + *miss);
    for (; next < size(); ++next) misses.note_new_tag(index_->tag(keys.words()[next]));
  }
  hold_pick();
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
  const auto words = block.keys.words().subspan(first, count);
  index().probe(words, probed);
  const auto add_all = width == 2   ? &CellTable::add_hits_of_width<2>
                       : width == 4 ? &CellTable::add_hits_of_width<4>
                                    : &CellTable::add_hits<0, 0>;
  (this->*add_all)(block, first, amounts, probed);
  if (probed.misses > 0) {
    if (window_.width <= 1 && probed.misses > count / 4) block.keys.join_all();
    if (size() > kBlockRows && window_.width <= 1) {
      for (const std::uint32_t row : std::span(probed.miss_rows).first(probed.misses))
        index_->prepare_to_add(words[row]);
    }
    if (amounts.has_negligible) {
      add_misses(block, first, amounts, probed, [](std::uint32_t /*row*/) { return true; });
    } else if (listed_) {
      add_misses(block, first, amounts, probed, listed_->filter(block.keys.columns(), first));
    } else {
      add_misses(block, first, amounts, probed, [](std::uint32_t /*row*/) { return false; });
    }
  }
  table_.rows += count;
  if (size() >= capacity_) halve();
  return count;
}

std::uint32_t CellTable::append(const PackedKey& key) {
  index();  // It must not be made after the key is appended, and so have it twice.
  table_.bins.keys.push_back(key);
  index_->add_last(table_.bins.keys, capacity_ == SIZE_MAX ? 0 : capacity_);
  if (listed_) listed_->add_new_cells(table_);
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
  const std::size_t old_cells = size();
  const std::vector<std::uint32_t> places = index().add_missing(table_.bins.keys, other.bins.keys);
  if (listed_) listed_->absorb(table_, other, places);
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
  if (listed_) listed_->scale(factor, table_);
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
      listed_ ? listed_->halve(table_, capacity_)
              : reduce(table_, capacity_ / 2, Reduction::kSplitting, Effort::kQuick).front();
  table_.own_threshold = std::max(table_.own_threshold, threshold);
  window_.width = threshold / kWindowsPerThreshold;
  window_.draw_stretch(table_.random);
  size_scales_ = table_.size_scales();
  flushed_cells_ = size();
  if (index_) index_->rebuild(table_.bins.keys, capacity_);
}

Contents CellTable::flushed() && {
  flush();
  owed_gaps_.pay(table_.bins.numbers());
  if (listed_) listed_->write_gaps(table_);
  return std::move(table_);
}

}  // namespace subsum::detail
