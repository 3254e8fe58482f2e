#include "sketch/stream/block_adder.h"

#include <algorithm>
#include <cassert>
#include <utility>

namespace subsum::detail {
namespace {

// Works on copies, which can stay in registers.
void add_weighted_totals(const Block& block, std::size_t rows, Contents& contents) {
  for (std::size_t metric = 0; metric < block.metrics.size(); ++metric) {
    const auto [values, nulls] = block.metrics[metric];
    Totals totals = contents.totals[metric];
    for (std::size_t row = 0; row < rows; ++row) {
      nulls.empty() || nulls[row] == 0 ? totals.add(values[row], block.weights[row])
                                       : totals.nulls.add(block.weights[row]);
    }
    contents.totals[metric] = totals;
  }
}

}  // namespace

std::size_t BlockAdder::run() {
  index_.probe(block_.keys.words(), probed_);
  constexpr double kNarrowWindow = 4;  // Tuned: up to this, most misses are a pick at some time.
  if (window_.width <= kNarrowWindow && probed_.misses > block_.size() / 4) block_.keys.join_all();
  const bool is_weighted = !block_.weights.empty();
  is_weighted ? check_hits<false>() : check_hits<true>();

  if (window_.width <= 1) {  // Every miss gets a bin.
    for (const std::uint32_t row : misses()) index_.prepare_to_add(block_.keys.words()[row]);
  }

  std::size_t rows = block_.size();
  if (block_.metrics.empty() && !is_weighted) {
    rows = place_misses([](std::size_t /*row*/) { return 1.0; });
  } else if (probed_.misses > 0) {
    std::array<double, kBlockRows> sizes;
    block_.measure(engine_.size_scales_, sizes.data());
    rows = place_misses([&](std::size_t row) { return sizes[row]; });
  }

  // If the workspace filled partway, undo the counts of later hits. Those rows are added again
  // after the reduction.
  for (; probed_.hits > 0 && probed_.hit_rows[probed_.hits - 1] >= rows; --probed_.hits) {
    if (!is_weighted) bins_.lanes[kCountLane].seen.add(probed_.hit_bins[probed_.hits - 1], -1);
  }
  if (is_weighted) add_counts(probed_.hit_rows.data(), {probed_.hit_bins.data(), probed_.hits});
  add_metrics(probed_.hit_rows.data(), {probed_.hit_bins.data(), probed_.hits});
  if (first_rows_.size > 0) fill_new_bins();
  add_rows(later_rows_);
  add_totals(rows);
  return rows;
}

// Checks each hit by comparing whole keys, and may count the rows that match. Counting in the same
// loop hides its latency behind the comparison, but only a count of 1 can be undone exactly.
template <bool kCounts>
void BlockAdder::check_hits() {
  const KeyList& keys = bins_.keys;
  double* const counts = bins_.lanes[kCountLane].seen.dense(keys.size());
  const auto count_while = [&](std::size_t hit, auto is_same) {
    const std::size_t hits = probed_.hits;
#pragma GCC unroll 4
    for (; hit < hits; ++hit) {
      const std::uint32_t bin = probed_.hit_bins[hit];
      if (!is_same(bin, probed_.hit_rows[hit])) [[unlikely]]
        break;
      if (kCounts) counts[bin] += 1;
    }
    return hit;
  };
  const bool has_only_integers = keys.only_integers() && block_.keys.has_only_integers();
  const KeyRef* const theirs = block_.keys.refs_of({probed_.hit_rows.data(), probed_.hits});
  const std::uint64_t* const words = block_.keys.words().data();
  const auto same_word = [ours = keys.words(), words](std::size_t bin, std::size_t row) {
    return ours[bin] == words[row];
  };
  const auto same_integer = [&](std::size_t bin, std::size_t row) {
    return keys.holds(bin, theirs[row]);
  };
  const auto same_ref = [ours = keys.key_refs(), base = keys.base(), theirs](std::size_t bin,
                                                                             std::size_t row) {
    return same_key(ours[bin], theirs[row], base);
  };

  const std::span hit_bins(probed_.hit_bins.data(), probed_.hits);
  constexpr std::size_t kBinsInNearestCache = 512;
  if (!keys.only_integers() && keys.size() > kBinsInNearestCache) {
#pragma GCC unroll 4
    for (const std::uint32_t bin : hit_bins) {
      __builtin_prefetch(keys.key_refs() + bin);
      __builtin_prefetch(counts + bin);
    }
  }
  if (keys.has_long_text()) {
    for (const std::uint32_t bin : hit_bins) keys.prefetch_long_text(keys.key_refs()[bin]);
  }
  for (std::size_t hit = 0;;) {
    hit = has_only_integers      ? count_while(hit, same_word)
          : keys.only_integers() ? count_while(hit, same_integer)
                                 : count_while(hit, same_ref);
    if (hit == probed_.hits) return;
    // The tag matched another key's bin, as it does for about one row in 4,000. Do the full lookup.
    const std::uint32_t row = probed_.hit_rows[hit];
    const PackedKey key = has_only_integers ? block_.keys[row] : PackedKey{theirs[row], words[row]};
    if (const auto bin = index_.find(keys, key)) {
      probed_.hit_bins[hit] = *bin;
    } else {
      turn_into_miss(hit);
    }
  }
}

void BlockAdder::turn_into_miss(std::size_t hit) {
  const std::uint32_t row = probed_.hit_rows[hit];
  std::shift_left(&probed_.hit_rows[hit], probed_.hit_rows.data() + probed_.hits, 1);
  std::shift_left(&probed_.hit_bins[hit], probed_.hit_bins.data() + probed_.hits, 1);
  --probed_.hits;
  probed_.add_miss(row);
}

// Pools the misses or gives them bins, in row order. Returns the number of the block's rows that
// come before the next reduction.
template <typename SizeOf>
std::size_t BlockAdder::place_misses(SizeOf size_of) {
  Misses& misses = misses_.emplace(probed_);
  Random& random = engine_.contents_.random;
  const auto never = [](std::uint32_t /*row*/) { return false; };
  const bool has_unit_rows = block_.metrics.empty() && block_.weights.empty();
  std::size_t rows = block_.size();
  while (const auto row = has_unit_rows ? misses.pool<true>(window_, random, size_of, never)
                                        : misses.pool(window_, random, size_of, never)) {
    if (const auto bin =
            misses.may_have_bin(*row) ? index_.find(bins_.keys, block_.keys[*row]) : std::nullopt) {
      later_rows_.add(*row, *bin);
      continue;
    }
    add_miss(*row, size_of(*row));
    if (engine_.full()) {
      rows = *row + 1;
      break;
    }
  }
  if (const auto pick = misses.pick) {
    block_.load_metrics(*pick, engine_.row_metrics_);
    window_.pick.set(block_.keys[*pick], engine_.row_metrics_, block_.weight(*pick));
  }
  return rows;
}

// Decides as `Engine::add_miss` does, but only lists the rows. `run` adds their values later.
inline void BlockAdder::add_miss(std::uint32_t row, double size) {
  if (size < window_.width) {
    if (window_.offer(size, engine_.contents_.random)) misses_->pick = row;
    if (window_.full()) close_window();
    return;
  }
  if (!window_.empty()) {
    close_window();
    if (bins_.keys.holds(bins_.size() - 1, block_.keys[row].ref))
      return later_rows_.add(row, bins_.size() - 1);
  }
  give_bin(row, 1);
}

void BlockAdder::close_window() {
  if (const auto pick = std::exchange(misses_->pick, std::nullopt)) {
    give_bin(*pick, window_.scale());
    window_.clear();
  } else {  // The pick is from an earlier block, so the engine has a copy of it.
    misses_->note_new_tag(index_.tag(window_.pick.key().word));
    engine_.close_window(Strata::kShared);
  }
}

void BlockAdder::give_bin(std::uint32_t row, double scale) {
  scales_[first_rows_.size] = scale;
  first_rows_.add(row, bins_.size());
  bins_.keys.push_back(block_.keys[row]);
  index_.add_last(bins_.keys, engine_.workspace_);
  misses_->note_new_tag(probed_.tags[row]);
}

void BlockAdder::fill_new_bins() {
  engine_.contents_.note_gaps(first_rows_.size);
  add_rows(first_rows_);
  const std::span scales(scales_.data(), first_rows_.size);
  if (std::ranges::max(scales) > 1) bins_.survive(scales, kPlain);
}

void BlockAdder::add_rows(const RowsAndBins& list) {
  const std::span bins(list.bins.data(), list.size);
  add_counts(list.rows.data(), bins);
  add_metrics(list.rows.data(), bins);
}

void BlockAdder::add_counts(const std::uint32_t* rows, std::span<const std::uint32_t> bins) {
  double* const counts = bins_.lanes[kCountLane].seen.dense(bins_.size());
  for (std::size_t at = 0; at < bins.size(); ++at) counts[bins[at]] += block_.weight(rows[at]);
}

void BlockAdder::add_metrics(const std::uint32_t* rows, std::span<const std::uint32_t> bins) {
  if (block_.weights.empty())
    return add_metrics(rows, bins,
                       [](const double* values, std::uint32_t row) { return values[row]; });
  add_metrics(rows, bins,
              [weights = block_.weights.data()](const double* values, std::uint32_t row) {
                return weights[row] * values[row];
              });
}

template <typename Weighted>
void BlockAdder::add_metrics(const std::uint32_t* rows, std::span<const std::uint32_t> bins,
                             Weighted weighted) {
  for (std::size_t metric = 0; metric < block_.metrics.size(); ++metric) {
    const auto [values, nulls] = block_.metrics[metric];
    double* const sums = bins_.lanes[sum_lane(metric)].seen.dense(bins_.size());
    // Additions to a heavy bin wait on each other, so two metrics take little longer than one.
    if (nulls.empty() && metric + 1 < block_.metrics.size() &&
        block_.metrics[metric + 1].nulls.empty()) {
      const double* const next_values = block_.metrics[++metric].values.data();
      double* const next_sums = bins_.lanes[sum_lane(metric)].seen.dense(bins_.size());
      for (std::size_t at = 0; at < bins.size(); ++at) {
        sums[bins[at]] += weighted(values.data(), rows[at]);
        next_sums[bins[at]] += weighted(next_values, rows[at]);
      }
      continue;
    }
    for (std::size_t at = 0; at < bins.size(); ++at) {
      if (nulls.empty() || nulls[rows[at]] == 0) {
        sums[bins[at]] += weighted(values.data(), rows[at]);
      } else {
        bins_.lanes[null_lane(metric)].seen.add(bins[at], block_.weight(rows[at]));
      }
    }
  }
}

void BlockAdder::add_totals(std::size_t rows) {
  Contents& contents = engine_.contents_;
  contents.rows += rows;
  if (!block_.weights.empty()) {
    engine_.pending_weight_.add(block_.weights.first(rows));
    return add_weighted_totals(block_, rows, contents);
  }
  for (std::size_t metric = 0; metric < block_.metrics.size(); ++metric) {
    const auto [values, nulls] = block_.metrics[metric];
    Totals& totals = contents.totals[metric];
    PendingValues& pending = engine_.pending_[metric];
    if (nulls.empty()) pending.add(values.first(rows), totals);
    for (std::size_t row = 0; !nulls.empty() && row < rows; ++row)
      nulls[row] == 0 ? pending.add(values[row], totals) : totals.nulls.add(1);
  }
}

}  // namespace subsum::detail
