#include "sketch/stream/engine.h"

#include <algorithm>
#include <cassert>
#include <cmath>

#include "sketch/reduce/reduce.h"
#include "sketch/state/decay.h"
#include "sketch/state/key_kinds.h"
#include "sketch/state/merge.h"
#include "sketch/stream/block_adder.h"

namespace subsum::detail {
namespace {

// A tuned constant. Narrower windows lose less accuracy, but cost more insertions and reductions.
constexpr double kWindowsPerThreshold = 4;

std::size_t append_bin(Contents& contents, const PackedKey& key) {
  contents.bins.keys.push_back(key);
  contents.note_gaps(1);
  return contents.bins.size() - 1;
}

void count_row(Bins& bins, std::size_t bin, Engine::Metrics metrics, double weight) {
  bins.lanes[kCountLane].seen.add(bin, weight);
  for (std::size_t metric = 0; metric < metrics.size(); ++metric) {
    const std::size_t lane = metrics[metric] ? sum_lane(metric) : null_lane(metric);
    bins.lanes[lane].seen.add(bin, weight * metrics[metric].value_or(1));
  }
}

// The pick's key cannot have a bin yet: it had none when it was pooled, and the window is closed
// before any other bin is added.
void append_pick(Contents& contents, const Window& window) {
  const std::size_t bin = append_bin(contents, window.pick.key());
  count_row(contents.bins, bin, window.pick.metrics, window.pick.weight);
  contents.bins.survive(std::array{window.scale()}, kPlain);
}

}  // namespace

Engine::Engine(Contents contents)
    : contents_(std::move(contents)),
      workspace_(contents_.workspace()),
      index_(contents_.bins.keys),
      size_scales_(contents_.totals.size()),
      pending_(contents_.totals.size()),
      row_metrics_(contents_.totals.size()) {}

void Engine::add_row(std::span<const Value> key, Metrics metrics, const std::optional<Time>& time) {
  assert(key.size() == contents_.schema.keys.size() && metrics.size() == contents_.totals.size());
  assert(time.has_value() == contents_.schema.decay.has_value());
  if (add_packed(packer_.pack(key), metrics, time ? weigh_row_at(*time) : 1)) return;
  for (std::size_t column = 0; column < key.size(); ++column)
    add_kind(contents_.key_kinds[column], key[column]);
}

void Engine::add_batch(const Batch& batch, std::size_t rows) {
  assert(batch.keys.size() == contents_.schema.keys.size());
  assert(batch.metrics.size() == contents_.totals.size());
  assert(batch.times.size() == (contents_.schema.decay ? rows : 0));
  const KeyColumn& first_key = batch.keys.front();
  const auto* integers = batch.keys.size() == 1 && first_key.nulls.empty()
                             ? std::get_if<std::span<const std::int64_t>>(&first_key.values)
                             : nullptr;
  alignas(sizeof(KeyRef)) std::array<KeyRef, kBlockRows> key_refs;
  std::array<std::uint64_t, kBlockRows> words;
  std::vector<MetricColumn> metrics(batch.metrics.size());

  for (std::size_t first = 0; first < rows;) {
    // A reduction discards the work on the rest of a block, so a tiny workspace gets tiny blocks.
    const std::size_t count = std::min({kBlockRows, rows - first, 4 * workspace_});
    for (std::size_t metric = 0; metric < metrics.size(); ++metric) {
      const MetricColumn& column = batch.metrics[metric];
      metrics[metric] = {column.values.subspan(first, count),
                         column.nulls.empty() ? column.nulls : column.nulls.subspan(first, count)};
    }
    Block block{{words.data(), count}, {}, metrics};
    if (integers != nullptr && contents_.bins.keys.only_integers()) {
      block.words = {reinterpret_cast<const std::uint64_t*>(integers->data() + first), count};
    } else {
      packer_.pack(batch.keys, first, {key_refs.data(), count}, words.data());
      block.key_refs = {key_refs.data(), count};
    }
    const auto add_kinds_of = [&](std::span<const std::uint32_t> misses) {
      for (std::size_t column = 0; column < batch.keys.size(); ++column)
        add_kinds(contents_.key_kinds[column], batch.keys[column], first, misses);
    };
    if (batch.times.empty()) {
      BlockAdder adder(*this, block);
      const std::size_t added = adder.run();
      add_kinds_of(adder.misses());
      first += added;
      reduce_if_full();
      continue;
    }
    std::array<std::uint32_t, kBlockRows> misses;
    std::size_t missed = 0;
    for (std::uint32_t row = 0; row < count; ++row) {  // With decay, every row has its own weight.
      block.load_metrics(row, row_metrics_);
      if (!add_packed(block.key(row), row_metrics_, weigh_row_at(batch.times[first + row])))
        misses[missed++] = row;
    }
    add_kinds_of({misses.data(), missed});
    first += count;
  }
}

// Advances the clock and the landmark if needed, adds the weight of a row at this time to the
// total, and returns that weight.
double Engine::weigh_row_at(Time time) {
  if (time > contents_.newest) {
    contents_.newest = time;
    const std::int64_t half_lives = half_lives_until(contents_, time);
    if (contents_.rows == 0 || half_lives - contents_.landmark >= kMostHalfLivesAhead)
      advance_landmark(half_lives);
  }
  const double weight = weight_at(contents_, time);
  contents_.weight.add(weight);
  return weight;
}

void Engine::advance_landmark(std::int64_t landmark) {
  close_window();
  const std::size_t bins = contents_.bins.size();
  window_.width *= move_landmark(contents_, landmark);
  if (contents_.bins.size() < bins) index_.rebuild(contents_.bins.keys, bins);
}

double Engine::row_size(Metrics metrics) const {
  double size = 1;
  for (std::size_t metric = 0; metric < metrics.size(); ++metric)
    size += std::abs(metrics[metric].value_or(0)) * size_scales_[metric];
  return size;
}

// Returns true if the key had a bin.
bool Engine::add_packed(const PackedKey& key, Metrics metrics, double weight) {
  const auto bin = index_.find(contents_.bins.keys, key);
  if (bin) {
    count_row(contents_.bins, *bin, metrics, weight);
  } else if (weight >= kLeastWeight) {
    add_miss(key, metrics, weight, weight * row_size(metrics));
  }
  ++contents_.rows;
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
  reduce_if_full();
  return bin.has_value();
}

void Engine::add_miss(const PackedKey& key, Metrics metrics, double weight, double size) {
  if (size < window_.width) {
    if (window_.offer(size, contents_.random)) window_.pick.set(key, metrics, weight);
    if (window_.full()) close_window();
    return;
  }
  const bool is_pick = !window_.empty() && same_key(window_.pick.key().ref, key.ref);
  close_window();
  if (!is_pick) {
    append_bin(contents_, key);
    index_.add_last(contents_.bins.keys, workspace_);
  }
  count_row(contents_.bins, contents_.bins.size() - 1, metrics, weight);
}

void Engine::close_window() {
  if (window_.empty()) return;
  append_pick(contents_, window_);
  index_.add_last(contents_.bins.keys, workspace_);
  window_.clear();
}

void Engine::flush() {
  close_window();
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

void Engine::reduce_if_full() {
  if (full()) halve(can_afford_balancing());
}

void Engine::halve(bool balance) {
  flush();
  Reduction method = contents_.reduction;
  if (method != Reduction::kMisraGries) {
    const bool has_several_columns = contents_.schema.keys.size() > 1;
    method = balance && has_several_columns && method == Reduction::kBalanced
                 ? method
                 : Reduction::kSplitting;
  }
  const double threshold = reduce(contents_, workspace_ / 2, method, Effort::kQuick);
  if (method != Reduction::kMisraGries) {
    window_.width = threshold / kWindowsPerThreshold;
    window_.draw_stretch(contents_.random);
  }
  rows_at_reduction_ = contents_.rows;
  size_scales_ = contents_.size_scales();
  index_.rebuild(contents_.bins.keys, workspace_);
}

void Engine::absorb(Contents other) {
  assert(other.schema == contents_.schema);
  const auto is_deterministic = [](const Contents& contents) {
    return contents.reduction == Reduction::kMisraGries;
  };
  if (is_deterministic(contents_) != is_deterministic(other) && !other.exact()) {
    throw Error(contents_.exact() && other.biased()
                    ? "Misra-Gries counts are biased, so only a sketch with that reduction can "
                      "take them; put them first, or choose that reduction"
                    : "cannot combine Misra-Gries counts, which are biased, with a sample");
  }
  if (contents_.schema.decay && other.rows > 0) {
    if (contents_.rows == 0 || other.landmark > contents_.landmark)
      advance_landmark(other.landmark);
    move_landmark(other, contents_.landmark);
    contents_.newest = std::max(contents_.newest, other.newest);
    contents_.weight.add(other.weight);
  }
  flush();
  KeyList& keys = contents_.bins.keys;
  const std::size_t old_bins = keys.size();
  std::vector<std::uint32_t> places(other.bins.size());
  for (std::size_t from = 0; from < places.size(); ++from) {
    const PackedKey key = other.bins.keys[from];
    places[from] = index_.find(keys, key).value_or(keys.size());
    if (places[from] < keys.size()) continue;
    keys.push_back(key);
    index_.add_last(keys, workspace_);
  }
  contents_.note_gaps(keys.size() - old_bins);
  add_contents(contents_, other, places);
}

void Engine::set_limits(std::size_t bins, std::optional<double> resolution) {
  contents_.bin_limit = bins;
  if (resolution > contents_.resolution) contents_.rounded_rows = 0;
  contents_.resolution = resolution;
  if (contents_.workspace() > workspace_) {
    // The window's width was set for the smaller workspace. Pooling stops until the new room is
    // full.
    close_window();
    window_.width = 0;
  }
  workspace_ = contents_.workspace();
  if (full()) halve(true);
}

Contents Engine::flushed() const& {
  Contents copy = contents_;
  if (!window_.empty()) append_pick(copy, window_);
  for (std::size_t metric = 0; metric < pending_.size(); ++metric)
    pending_[metric].copy_into(copy.totals[metric]);
  return copy;
}

Contents Engine::flushed() && {
  flush();
  return std::move(contents_);
}

Contents Engine::reduced() const {
  Contents copy = flushed();
  reduce_for_storage(copy);
  return copy;
}

}  // namespace subsum::detail
