#include "sketch/engine.h"

#include <algorithm>
#include <iterator>

#include "sketch/reduce.h"

namespace subsum::detail {
namespace {

// Narrower windows lose less accuracy, and cost more insertions and reductions.
constexpr double kWindowsPerThreshold = 4;

std::size_t append_bin(Contents& contents, PackedKey key) {
  Bins& bins = contents.bins;
  const std::size_t bin = bins.size();
  bins.keys.push_back(key);
  for (std::size_t lane = 0; lane < bins.lanes.size(); ++lane) {
    bins.lanes[lane].gap.set(bin, contents.steps[lane]);
  }
  return bin;
}

void count_row(Bins& bins, std::size_t bin, Engine::Metrics metrics) {
  bins.lanes[kCountLane].seen.add(bin, 1);
  for (std::size_t metric = 0; metric < metrics.size(); ++metric) {
    const std::size_t lane = metrics[metric] ? sum_lane(metric) : null_lane(metric);
    bins.lanes[lane].seen.add(bin, metrics[metric].value_or(1));
  }
}

// The pick has no bin: it had none when it was pooled, and every insertion closes the window.
void append_pick(Contents& contents, const Window& window) {
  const std::size_t bin = append_bin(contents, window.key());
  count_row(contents.bins, bin, window.metrics);
  if (window.size < window.total) contents.bins.survive(bin, window.size / window.total, kPlain);
}

// Returns true if the two lineages had an identifier in common.
bool merge_lineage(std::vector<std::uint64_t>& ours, const std::vector<std::uint64_t>& theirs) {
  std::vector<std::uint64_t> both;
  std::ranges::set_union(ours, theirs, std::back_inserter(both));
  const bool shared = both.size() < ours.size() + theirs.size();
  both.resize(std::min(both.size(), kMaxLineage));
  ours = std::move(both);
  return shared;
}

}  // namespace

Engine::Engine(Contents contents)
    : contents_(std::move(contents)),
      workspace_(contents_.workspace()),
      index_(contents_.bins.keys),
      scales_(contents_.totals.size()),
      row_metrics_(contents_.totals.size()) {}

void Engine::add_row(std::span<const Value> key, Metrics metrics) {
  const PackedKey packed = packer_.pack(key);
  if (const auto bin = index_.find(contents_.bins.keys, packed)) {
    add_hit(*bin, metrics);
  } else {
    add_miss(packed, metrics, row_size([&](std::size_t metric) { return metrics[metric]; }));
  }
  ++contents_.rows;
  for (std::size_t metric = 0; metric < metrics.size(); ++metric) {
    if (const auto& value = metrics[metric]) {
      contents_.totals[metric].add(*value);
    } else {
      ++contents_.totals[metric].nulls;
    }
  }
  reduce_if_full();
}

void Engine::add_hit(std::size_t bin, Metrics metrics) { count_row(contents_.bins, bin, metrics); }

void Engine::add_miss(PackedKey key, Metrics metrics, double size) {
  if (size < window_.width) {
    if (window_.offer(key, size, contents_.random)) {
      window_.metrics.assign(metrics.begin(), metrics.end());
    }
    if (window_.total >= window_.width) close_window();
    return;
  }
  const bool is_pick = !window_.empty() && window_.key() == key;
  close_window();
  if (!is_pick) {
    append_bin(contents_, key);
    index_.add_last(contents_.bins.keys, workspace_);
  }
  add_hit(contents_.bins.size() - 1, metrics);
}

void Engine::close_window() {
  if (window_.empty()) return;
  append_pick(contents_, window_);
  index_.add_last(contents_.bins.keys, workspace_);
  window_.clear();
}

// Balancing costs about as much, for each bin and feature, as adding a row does. So it waits until
// reductions are that many rows apart, which is also when they matter: the last few make nearly
// all of the stream's error. A single column has no groups to balance.
std::optional<Effort> Engine::stream_balancing() const {
  const std::size_t columns = contents_.schema.keys.size();
  const std::uint64_t cost = contents_.bins.size() * Features::count_for(columns);
  if (columns == 1 || contents_.rows - rows_at_reduction_ < cost) return std::nullopt;
  return Effort::kQuick;
}

void Engine::reduce_if_full() {
  if (!full()) return;
  close_window();
  window_.width = reduce(contents_, workspace_ / 2, stream_balancing()) / kWindowsPerThreshold;
  rows_at_reduction_ = contents_.rows;
  scales_ = contents_.size_scales();
  index_.rebuild(contents_.bins.keys, workspace_);
}

void Engine::absorb(const Contents& other) {
  close_window();
  Bins& bins = contents_.bins;
  const bool correlated = merge_lineage(contents_.lineage, other.lineage);
  std::vector<bool> in_other(bins.size());
  for (std::size_t from = 0; from < other.bins.size(); ++from) {
    const PackedKey key = other.bins.keys[from];
    std::size_t bin = bins.size();
    if (const auto found = index_.find(bins.keys, key)) {
      bin = *found;
      in_other[bin] = true;
    } else {
      append_bin(contents_, key);
      index_.add_last(bins.keys, workspace_);
    }
    bins.add(bin, other.bins, from, correlated);
  }
  for (std::size_t lane = 0; lane < bins.lanes.size(); ++lane) {
    const double step = other.steps[lane];
    if (step == 0) continue;
    Plane& gap = bins.lanes[lane].gap;
    for (std::size_t bin = 0; bin < in_other.size(); ++bin) {
      if (!in_other[bin]) gap.set(bin, std::max(gap[bin], step));
    }
    double& ours = contents_.steps[lane];
    ours = correlated ? ours + step : std::max(ours, step);
  }
  add_imbalances(contents_.imbalances, other.imbalances, correlated);
  contents_.rows += other.rows;
  for (std::size_t metric = 0; metric < other.totals.size(); ++metric) {
    contents_.totals[metric].add(other.totals[metric]);
  }
}

void Engine::set_bin_limit(std::size_t bins) {
  contents_.bin_limit = bins;
  if (contents_.workspace() > workspace_) {
    // The width suited the smaller workspace, and would waste the new room.
    close_window();
    window_.width = 0;
  }
  workspace_ = contents_.workspace();
  reduce_if_full();
}

Contents Engine::settled() const {
  Contents copy = contents_;
  if (!window_.empty()) append_pick(copy, window_);
  return copy;
}

Contents Engine::reduced() const {
  Contents copy = settled();
  if (copy.bins.size() > copy.bin_limit) reduce(copy, copy.bin_limit, Effort::kThorough);
  return copy;
}

}  // namespace subsum::detail
