#include "sketch/stream/engine.h"

#include <algorithm>
#include <cassert>
#include <cmath>

#include "sketch/provenance/origins.h"
#include "sketch/reduce/reduce.h"
#include "sketch/state/decay.h"
#include "sketch/stream/block_adder.h"

namespace subsum::detail {
namespace {

// They last only while a block is added, so a thread's sketches share them. A host may have
// millions.
thread_local CodedRows coded_rows;
thread_local RowKeys row_keys;

std::size_t append_bin(Contents& contents, const PackedKey& key, std::uint32_t stratum) {
  contents.bins.keys.push_back(key);
  contents.note_gaps(1, stratum);
  return contents.bins.size() - 1;
}

// The pick's key cannot have a bin yet: it had none when it was pooled, and the window is closed
// before any other bin is added to its stratum.
void append_pick(Contents& contents, const Window& window, std::uint32_t stratum) {
  const std::size_t bin = append_bin(contents, window.pick.key(), stratum);
  contents.bins.count_row(bin, window.pick.metrics, window.pick.weight);
  contents.bins.survive(std::array{window.scale()}, kPlain);
}

// Compares the bits as integers, which compilers turn into vector code.
bool has_negligible(std::span<const double> weights) {
  std::uint64_t borrows = 0;
  for (const double weight : weights)
    borrows |= std::bit_cast<std::uint64_t>(weight) - std::bit_cast<std::uint64_t>(kLeastWeight);
  return borrows >> 63 != 0;
}

Contents for_storage(Contents flushed) {
  identify(flushed);
  reduce_for_storage(flushed);
  return flushed;
}

}  // namespace

Engine::Engine(Contents contents)
    : contents_(std::move(contents)),
      workspace_(contents_.workspace()),
      has_margins_(contents_.keeps_margins()),
      windows_(1),
      size_scales_(contents_.totals.size()),
      pending_(contents_.totals.size()),
      row_metrics_(contents_.totals.size()),
      block_metrics_(contents_.totals.size()) {}

void Engine::add_row(std::span<const Value> key, Metrics metrics, const std::optional<Time>& time) {
  assert(key.size() == contents_.schema.keys.size() && metrics.size() == contents_.totals.size());
  assert(time.has_value() == contents_.schema.decay.has_value());
  add_buffered_rows();
  expect_rows();
  if (time) follow_clock(*time);
  const double weight = time ? RowWeigher(contents_).weight_at(*time) : 1;
  if (lacks_tables()) start_tables();
  const PackedKey packed = packer_.pack(key);
  if (!add_packed(packed, metrics, weight)) {
    for (std::size_t column = 0; column < key.size(); ++column)
      contents_.key_profiles[column].add(key[column]);
  }
  if (!tables_.empty())
    tables_.add_row(contents_, coded_rows.code(packed, key.size()), metrics, weight);
  after_rows();
}

void Engine::add_batch(const Batch& batch, std::size_t first, std::size_t end,
                       const DictionaryColumns& by_ids) {
  assert(batch.keys.size() == contents_.schema.keys.size());
  assert(batch.metrics.size() == contents_.totals.size());
  assert(contents_.schema.decay ? batch.times.size() >= end : batch.times.empty());
  add_buffered_rows();
  expect_rows();
  if (!contents_.schema.decay) return add_weighted_rows(batch, by_ids, first, end, nullptr);
  std::array<double, kBlockRows> weights;
  while (first < end) {
    follow_clock(batch.times[first]);
    const RowWeigher weigher(contents_);
    std::span times = batch.times.subspan(first, std::min(kBlockRows, end - first));
    Time latest = weigher.weigh(times, weights.data());
    if (latest >= weigher.limit()) {
      const auto is_past = [&](Time time) { return time >= weigher.limit(); };
      times = {times.begin(), std::find_if(times.begin() + 1, times.end(), is_past)};
      latest = std::ranges::max(times);
    }
    contents_.newest = std::max(contents_.newest, latest);
    add_weighted_rows(batch, by_ids, first, first + times.size(), weights.data());
    first += times.size();
  }
}

bool Engine::add_counts(const KeyColumn& values, std::span<const std::uint32_t> counts) {
  assert(contents_.schema.keys.size() == 1 && contents_.totals.empty() && !contents_.schema.decay);
  add_buffered_rows();
  if (!contents_.exact() || !tables_.empty() || contents_.bins.size() + counts.size() >= workspace_)
    return false;
  add_batch({{values}}, 0, counts.size());
  row_keys.set(coded_rows.code({&values, 1}, 0, counts.size()), counts.size());
  for (std::size_t at = 0; at < counts.size(); ++at) {
    const auto bin = index().find(contents_.bins.keys, row_keys[at]);
    contents_.bins.lanes[kCountLane].seen.add(bin.value(), counts[at] - 1);
    contents_.rows += counts[at] - 1;
  }
  return true;
}

void Engine::expect_rows() {
  if (contents_.rows == 0) start_origin(contents_);
}

void Engine::add_buffered_rows() {
  if (buffer_.size() > 0)
    buffer_.take([&](const Batch& batch, std::size_t rows) { add_batch(batch, 0, rows); });
}

// `weights` start with that of the row `first`. Without decay it is a null pointer.
void Engine::add_weighted_rows(const Batch& batch, const DictionaryColumns& by_ids,
                               std::size_t first, std::size_t end, const double* weights) {
  const KeyColumn& first_key = batch.keys.front();
  const auto* integers = batch.keys.size() == 1 && first_key.nulls.empty()
                             ? std::get_if<std::span<const std::int64_t>>(&first_key.values)
                             : nullptr;
  std::vector<std::uint32_t> misses;
  if (first < end && lacks_tables()) start_tables();

  while (first < end) {
    // A reduction discards the work on the rest of a block, so a tiny workspace gets tiny blocks.
    std::size_t count = std::min({kBlockRows, end - first, 4 * workspace_});
    constexpr std::size_t kTidy = MarginTables::kRowsBetweenTidying;
    if (!tables_.empty()) count = std::min<std::size_t>(count, kTidy - contents_.rows % kTidy);
    for (std::size_t metric = 0; metric < block_metrics_.size(); ++metric) {
      const MetricColumn& column = batch.metrics[metric];
      block_metrics_[metric] = {
          column.values.subspan(first, count),
          column.nulls.empty() ? column.nulls : column.nulls.subspan(first, count)};
    }
    ColumnRefs lone{.words = nullptr, .has_only_integers = true};
    std::span<const ColumnRefs> columns(&lone, 1);
    if (integers != nullptr && contents_.bins.keys.only_integers() && tables_.empty()) {
      lone.words = reinterpret_cast<const std::uint64_t*>(integers->data() + first);
    } else {
      columns = coded_rows.code(batch.keys, first, count, by_ids);
    }
    row_keys.set(columns, count);
    const Block block{row_keys, block_metrics_, {weights, weights == nullptr ? 0 : count}};
    // The tables know better which values are new.
    const auto add_to_profiles = [&](std::span<const std::uint32_t> rows) {
      const bool has_tables = !tables_.empty() && contents_.margin_limit() > 0;
      for (std::size_t column = has_tables ? kMostMarginColumns : 0; column < batch.keys.size();
           ++column)
        contents_.key_profiles[column].add(columns[column], 0, rows);
    };
    if (contents_.strata.empty() && !has_negligible(block.weights)) {
      BlockAdder adder(*this, block);
      count = adder.run();
      add_to_profiles(adder.misses());
    } else {
      count = add_one_by_one(block, misses);
      add_to_profiles(misses);
    }
    if (!tables_.empty()) tables_.add_rows(contents_, columns, count, block);
    if (weights != nullptr) weights += count;
    first += count;
    after_rows();
  }
}

// For rows that each have their own window, or may weigh nothing. Like BlockAdder, it stops after a
// row that fills the workspace, and returns the number of rows added.
std::size_t Engine::add_one_by_one(const Block& block, std::vector<std::uint32_t>& misses) {
  misses.clear();
  block.keys.join_all();
  std::uint32_t row = 0;
  do {
    block.load_metrics(row, row_metrics_);
    if (!add_packed(block.keys[row], row_metrics_, block.weight(row))) misses.push_back(row);
  } while (++row < block.size() && !full());
  return row;
}

void Engine::after_rows() {
  if (contents_.rows % MarginTables::kRowsBetweenTidying == 0) tables_.tidy(contents_);
  constexpr std::size_t kLargeJob = 1 << 18;
  if (const std::size_t bins = contents_.bins.size();
      !has_reserved_ && bins >= kLargeJob && bins >= workspace_ / 16) {
    contents_.bins.reserve(workspace_ + 1);
    has_reserved_ = true;
  }
  if (full()) halve(After::kRows);
}

bool Engine::lacks_tables() const {
  return tables_.empty() && !contents_.exact() && (has_margins_ || !contents_.margins.empty());
}

// Called before the first change to contents that are not exact, or that are about to be sampled.
void Engine::start_tables() {
  if (has_margins_) {
    flush();
    owed_gaps_.pay(contents_.bins.numbers());
    tables_.start(contents_);
    tables_.tidy(contents_);
  }
  contents_.margins.clear();
}

// Advances the clock for a row at this time, and the landmark if needed.
void Engine::follow_clock(Time time) {
  if (time <= contents_.newest) return;
  contents_.newest = time;
  const std::int64_t half_lives = half_lives_until(contents_, time);
  if (contents_.rows == 0 || half_lives - contents_.landmark >= kMostHalfLivesAhead)
    advance_landmark(half_lives);
}

void Engine::advance_landmark(std::int64_t landmark) {
  if (landmark == contents_.landmark) return;
  close_windows();
  owed_gaps_.pay(contents_.bins.numbers());
  pending_weight_.flush(contents_.weight);
  tables_.advance_landmark(landmark);
  const std::size_t bins = contents_.bins.size();
  const double factor = move_landmark(contents_, landmark);
  for (Window& window : windows_) window.width *= factor;
  if (contents_.bins.size() < bins) index_.reset();
}

double Engine::row_size(Metrics metrics) const {
  double size = 1;
  for (std::size_t metric = 0; metric < metrics.size(); ++metric)
    size += std::abs(metrics[metric].value_or(0)) * size_scales_[metric];
  return size;
}

// Returns true if the key had a bin.
bool Engine::add_packed(const PackedKey& key, Metrics metrics, double weight) {
  const auto bin = index().find(contents_.bins.keys, key);
  if (bin) {
    contents_.bins.count_row(*bin, metrics, weight);
  } else if (weight >= kLeastWeight) {
    add_miss(key, metrics, weight, weight * row_size(metrics));
  }
  ++contents_.rows;
  if (contents_.schema.decay) pending_weight_.add({&weight, 1});
  for (std::size_t metric = 0; metric < metrics.size(); ++metric) {
    Totals& totals = contents_.totals[metric];
    if (!metrics[metric]) {
      totals.nulls.add(weight);
    } else if (contents_.schema.decay) {
      totals.add(*metrics[metric], weight);
    } else {
      pending_[metric].add(*metrics[metric], totals);
    }
  }
  return bin.has_value();
}

void Engine::add_miss(const PackedKey& key, Metrics metrics, double weight, double size) {
  std::uint32_t stratum = Strata::kShared;
  if (!contents_.strata.empty()) {
    if (!strata_) strata_.emplace(contents_);
    stratum = strata_->of_key(contents_, key);
    if (stratum >= windows_.size()) windows_.resize(stratum + 1);
  }
  Window& window = windows_[stratum];
  if (size < window.width) {
    if (window.offer(size, contents_.random)) window.pick.set(key, metrics, weight);
    if (window.full()) close_window(stratum);
    return;
  }
  const bool is_pick = !window.empty() && same_key(window.pick.key().ref, key.ref);
  close_window(stratum);
  if (!is_pick) {
    append_bin(contents_, key, stratum);
    index().add_last(contents_.bins.keys, workspace_);
  }
  contents_.bins.count_row(contents_.bins.size() - 1, metrics, weight);
}

void Engine::close_window(std::uint32_t stratum) {
  Window& window = windows_[stratum];
  if (window.empty()) return;
  index();  // It must not be made after the pick is appended, and so have it twice.
  append_pick(contents_, window, stratum);
  index().add_last(contents_.bins.keys, workspace_);
  window.clear();
}

void Engine::close_windows() {
  for (std::uint32_t stratum = 0; stratum < windows_.size(); ++stratum) close_window(stratum);
}

void Engine::flush() {
  close_windows();
  pending_weight_.flush(contents_.weight);
  for (std::size_t metric = 0; metric < pending_.size(); ++metric)
    pending_[metric].flush(contents_.totals[metric]);
}

// A heuristic. For each bin and feature, balancing costs about as much as adding a row, so it is
// used only once reductions are that many rows apart. That is also when it matters, because the
// last few reductions cause nearly all of the stream's error.
bool Engine::can_afford_balancing() const {
  return contents_.rows - rows_at_reduction_ >=
         contents_.bins.size() * Features::count_for(contents_.schema.keys.size());
}

void Engine::halve(After cause) {
  const bool expects_rows = cause == After::kRows;
  const bool balance = !expects_rows || can_afford_balancing();
  flush();
  owed_gaps_.pay(contents_.bins.numbers());
  if (!expects_rows) index_.reset();
  if (tables_.empty()) start_tables();
  Reduction method = contents_.reduction;
  if (method != Reduction::kMisraGries) {
    const bool has_several_columns = contents_.schema.keys.size() > 1;
    method = balance && has_several_columns && method == Reduction::kBalanced
                 ? method
                 : Reduction::kSplitting;
  }
  const std::vector<double> thresholds = reduce(contents_, workspace_ / 2, method, Effort::kQuick);
  strata_.reset();
  windows_.resize(thresholds.size());
  for (std::size_t stratum = 0; stratum < windows_.size() && method != Reduction::kMisraGries;
       ++stratum) {
    windows_[stratum].width = thresholds[stratum] / kWindowsPerThreshold;
    windows_[stratum].draw_stretch(contents_.random);
  }
  rows_at_reduction_ = contents_.rows;
  size_scales_ = contents_.size_scales();
  if (index_) index_->rebuild(contents_.bins.keys, workspace_);
}

Contents Engine::flushed() const& {
  if (buffer_.size() > 0) return Engine(*this).flushed();
  Contents copy = contents_;
  OwedGaps(owed_gaps_).pay(copy.bins.numbers());
  for (std::uint32_t stratum = 0; stratum < windows_.size(); ++stratum) {
    if (!windows_[stratum].empty()) append_pick(copy, windows_[stratum], stratum);
  }
  for (std::size_t metric = 0; metric < pending_.size(); ++metric)
    pending_[metric].copy_into(copy.totals[metric]);
  pending_weight_.copy_into(copy.weight);
  if (!tables_.empty()) copy.margins = tables_.flushed(copy);
  return copy;
}

Contents Engine::flushed() && {
  add_buffered_rows();
  flush();
  index_.reset();
  owed_gaps_.pay(contents_.bins.numbers());
  if (!tables_.empty()) contents_.margins = std::move(tables_).flushed(contents_);
  return std::move(contents_);
}

Contents Engine::reduced() const& { return for_storage(flushed()); }
Contents Engine::reduced() && { return for_storage(std::move(*this).flushed()); }

}  // namespace subsum::detail
