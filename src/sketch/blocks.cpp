// The engine's fast path: probe a block of rows, then handle its misses and its hits in turn.
// Hits touch only older bins and misses only newer ones, so the order changes nothing.

#include <algorithm>

#include "sketch/engine.h"

namespace subsum::detail {
namespace {

void turn_into_miss(Probed& probed, std::size_t hit) {
  const std::uint32_t row = probed.hit_rows[hit];
  std::shift_left(&probed.hit_rows[hit], probed.hit_rows.data() + probed.hits, 1);
  std::shift_left(&probed.hit_bins[hit], probed.hit_bins.data() + probed.hits, 1);
  --probed.hits;
  std::uint32_t* end = probed.miss_rows.data() + probed.misses++;
  *end = row;
  std::rotate(std::upper_bound(probed.miss_rows.data(), end, row), end, end + 1);
}

// The tags of the keys that were given bins during a block. Their later rows were probed as
// misses, and must look again.
class NewTags {
 public:
  [[nodiscard]] bool empty() const { return empty_; }
  [[nodiscard]] bool may_hold(std::uint16_t tag) const { return !empty_ && marks_[tag >> kShift]; }

  void add(std::uint16_t tag) {
    if (empty_) marks_.fill(false);
    empty_ = false;
    marks_[tag >> kShift] = true;
  }

 private:
  static constexpr int kShift = 5;
  bool empty_ = true;
  std::array<bool, (1U << (16 - kShift))> marks_;
};

}  // namespace

void Engine::add_batch(const Batch& batch, std::size_t rows) {
  const KeyColumn& first_key = batch.keys.front();
  const auto* integers = batch.keys.size() == 1 && first_key.nulls.empty()
                             ? std::get_if<std::span<const std::int64_t>>(&first_key.values)
                             : nullptr;
  std::array<PackedKey, kBlockRows> keys;
  std::array<std::uint64_t, kBlockRows> words;
  std::vector<MetricColumn> metrics(batch.metrics.size());

  for (std::size_t first = 0; first < rows;) {
    // A reduction cuts a block short, so a tiny workspace gets tiny blocks.
    const std::size_t count = std::min({kBlockRows, rows - first, 4 * workspace_});
    for (std::size_t metric = 0; metric < metrics.size(); ++metric) {
      const MetricColumn& column = batch.metrics[metric];
      metrics[metric] = {column.values.subspan(first, count),
                         column.nulls.empty() ? column.nulls : column.nulls.subspan(first, count)};
    }
    Block block{{words.data(), count}, {}, metrics};
    if (integers != nullptr) {
      block.words = {reinterpret_cast<const std::uint64_t*>(integers->data() + first), count};
    } else {
      packer_.pack(batch.keys, first, {keys.data(), count});
      for (std::size_t row = 0; row < count; ++row) words[row] = keys[row].word;
      block.keys = {keys.data(), count};
    }
    if (batch.times.empty()) {
      first += add_block(block);
      continue;
    }
    for (std::size_t row = 0; row < count; ++row) {  // With decay, every row has its own weight.
      load_metrics(block, row);
      add_packed(block.key(row), row_metrics_, admit(batch.times[first++]));
    }
  }
}

// Returns the number of rows added: it stops after a row that fills the workspace.
std::size_t Engine::add_block(const Block& block) {
  Probed probed;
  index_.probe(block.words, probed);
  count_hits(block, probed);
  const std::size_t rows = add_misses(block, probed);
  add_hits(block, probed, rows);
  add_totals(block, rows);
  reduce_if_full();
  return rows;
}

void Engine::load_metrics(const Block& block, std::size_t row) {
  for (std::size_t metric = 0; metric < row_metrics_.size(); ++metric)
    row_metrics_[metric] = block.metric(metric, row);
}

// Compares whole keys, and counts the rows that match. Counting here hides its latency behind the
// comparison; `add_hits` takes back the few rows that turn out to lie past a reduction.
void Engine::count_hits(const Block& block, Probed& probed) {
  const KeyList& keys = contents_.bins.keys;
  double* counts = contents_.bins.lanes[kCountLane].seen.dense(keys.size());
  const auto count_while = [&](std::size_t hit, auto same_key) {
    for (const std::size_t hits = probed.hits; hit < hits; ++hit) {
      const std::uint32_t bin = probed.hit_bins[hit];
      if (!same_key(bin, probed.hit_rows[hit])) [[unlikely]]
        break;
      counts[bin] += 1;
    }
    return hit;
  };
  const auto same_word = [ours = keys.words(), theirs = block.words.data()](
                             std::size_t bin, std::size_t row) { return ours[bin] == theirs[row]; };
  const auto same_bytes = [&](std::size_t bin, std::size_t row) {
    return keys[bin] == block.key(row);
  };
  const bool words_suffice = block.keys.empty() && keys.only_integers();

  if (!words_suffice) {
    const std::span bins(probed.hit_bins.data(), probed.hits);
    for (const std::uint32_t bin : bins) {
      keys.prefetch_entry(bin);
      __builtin_prefetch(counts + bin);
    }
    for (const std::uint32_t bin : bins) keys.prefetch_bytes(bin);
  }
  for (std::size_t hit = 0;;) {
    hit = words_suffice ? count_while(hit, same_word) : count_while(hit, same_bytes);
    if (hit == probed.hits) return;
    // About one row in 4,000 meets its tag on another key's bin.
    if (const auto bin = index_.find(keys, block.key(probed.hit_rows[hit]))) {
      probed.hit_bins[hit] = *bin;
    } else {
      turn_into_miss(probed, hit);
    }
  }
}

// Returns the number of the block's rows that come before the next reduction.
std::size_t Engine::add_misses(const Block& block, const Probed& probed) {
  const KeyList& keys = contents_.bins.keys;
  NewTags new_tags;
  const std::uint32_t* miss = probed.miss_rows.data();
  const std::uint32_t* const end = miss + probed.misses;

  // Pools rows for as long as they need nothing more, and returns the size of the next one.
  const auto pool_while_passing = [&](auto size_of) {
    const double limit = window_.limit();
    double total = window_.total;
    double size = 0;
    for (; miss != end; ++miss) {
      size = size_of(*miss);
      if (total + size >= limit || new_tags.may_hold(probed.tags[*miss])) break;
      total += size;
    }
    window_.total = total;
    return size;
  };
  const auto unit_size = [](std::size_t /*row*/) { return 1.0; };
  const auto metric_size = [&](std::size_t row) {
    return row_size([&](std::size_t metric) { return block.metric(metric, row); });
  };

  while (true) {
    if (scales_.empty() && new_tags.empty()) miss += window_.pass_unit_rows(end - miss);
    const double size =
        scales_.empty() ? pool_while_passing(unit_size) : pool_while_passing(metric_size);
    if (miss == end) return block.words.size();
    const std::uint32_t row = *miss++;
    const bool look_again = new_tags.may_hold(probed.tags[row]);
    load_metrics(block, row);
    if (const auto bin = look_again ? index_.find(keys, block.key(row)) : std::nullopt) {
      add_hit(*bin, row_metrics_, 1);
      continue;
    }
    const std::size_t old_bins = keys.size();
    add_miss(block.key(row), row_metrics_, 1, size);
    for (std::size_t bin = old_bins; bin < keys.size(); ++bin)
      new_tags.add(index_.tag(keys.words()[bin]));
    if (full()) return row + 1U;
  }
}

void Engine::add_hits(const Block& block, const Probed& probed, std::size_t rows) {
  const std::uint32_t* hit_rows = probed.hit_rows.data();
  const std::uint32_t* hit_bins = probed.hit_bins.data();
  Bins& bins = contents_.bins;
  std::size_t hits = probed.hits;
  for (; hits > 0 && hit_rows[hits - 1] >= rows; --hits) {
    bins.lanes[kCountLane].seen.add(hit_bins[hits - 1], -1);
  }
  for (std::size_t metric = 0; metric < block.metrics.size(); ++metric) {
    const auto& [values, nulls] = block.metrics[metric];
    double* sums = bins.lanes[sum_lane(metric)].seen.dense(bins.size());
    for (std::size_t hit = 0; hit < hits; ++hit) {
      if (nulls.empty() || nulls[hit_rows[hit]] == 0) {
        sums[hit_bins[hit]] += values[hit_rows[hit]];
      } else {
        bins.lanes[null_lane(metric)].seen.add(hit_bins[hit], 1);
      }
    }
  }
}

void Engine::add_totals(const Block& block, std::size_t rows) {
  contents_.rows += rows;
  for (std::size_t metric = 0; metric < block.metrics.size(); ++metric) {
    const auto& [values, nulls] = block.metrics[metric];
    Totals totals = contents_.totals[metric];  // A copy can stay in registers.
    for (std::size_t row = 0; row < rows; ++row) {
      if (nulls.empty() || nulls[row] == 0) {
        totals.add(values[row]);
      } else {
        totals.nulls.add(1);
      }
    }
    contents_.totals[metric] = totals;
  }
}

}  // namespace subsum::detail
