#include "sketch/engine.h"

#include <algorithm>
#include <iterator>

#include "sketch/decay.h"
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

void count_row(Bins& bins, std::size_t bin, Engine::Metrics metrics, double weight) {
  bins.lanes[kCountLane].seen.add(bin, weight);
  for (std::size_t metric = 0; metric < metrics.size(); ++metric) {
    const std::size_t lane = metrics[metric] ? sum_lane(metric) : null_lane(metric);
    bins.lanes[lane].seen.add(bin, weight * metrics[metric].value_or(1));
  }
}

// The pick has no bin: it had none when it was pooled, and every insertion closes the window.
void append_pick(Contents& contents, const Window& window) {
  const std::size_t bin = append_bin(contents, window.key());
  count_row(contents.bins, bin, window.metrics, window.weight);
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

void Engine::add_row(std::span<const Value> key, Metrics metrics, std::optional<Time> time) {
  add_packed(packer_.pack(key), metrics, time ? admit(*time) : 1);
}

// Returns the weight of a row at this time.
double Engine::admit(Time time) {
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

void Engine::add_packed(PackedKey key, Metrics metrics, double weight) {
  if (const auto bin = index_.find(contents_.bins.keys, key)) {
    add_hit(*bin, metrics, weight);
  } else if (weight >= kLeastWeight) {
    add_miss(key, metrics, weight,
             weight * row_size([&](std::size_t metric) { return metrics[metric]; }));
  }
  ++contents_.rows;
  for (std::size_t metric = 0; metric < metrics.size(); ++metric) {
    if (const auto& value = metrics[metric]) {
      contents_.totals[metric].add(*value, weight);
    } else {
      contents_.totals[metric].nulls.add(weight);
    }
  }
  reduce_if_full();
}

void Engine::add_hit(std::size_t bin, Metrics metrics, double weight) {
  count_row(contents_.bins, bin, metrics, weight);
}

void Engine::add_miss(PackedKey key, Metrics metrics, double weight, double size) {
  if (size < window_.width) {
    if (window_.offer(key, size, contents_.random)) {
      window_.metrics.assign(metrics.begin(), metrics.end());
      window_.weight = weight;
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
  add_hit(contents_.bins.size() - 1, metrics, weight);
}

void Engine::close_window() {
  if (window_.empty()) return;
  append_pick(contents_, window_);
  index_.add_last(contents_.bins.keys, workspace_);
  window_.clear();
}

// Balancing costs about as much, for each bin and feature, as adding a row does. So it waits until
// reductions are that many rows apart, which is also when they matter: the last few make nearly
// all of the stream's error.
bool Engine::can_afford_balancing() const {
  return contents_.rows - rows_at_reduction_ >=
         contents_.bins.size() * Features::count_for(contents_.schema.keys.size());
}

void Engine::reduce_if_full() {
  if (full()) halve(can_afford_balancing());
}

void Engine::halve(bool balance) {
  close_window();
  Reduction method = contents_.reduction;
  if (method != Reduction::kMisraGries) {
    const bool has_groups = contents_.schema.keys.size() > 1;
    method =
        balance && has_groups && method == Reduction::kBalanced ? method : Reduction::kSplitting;
  }
  const double threshold = reduce(contents_, workspace_ / 2, method, Effort::kQuick);
  if (method != Reduction::kMisraGries) window_.width = threshold / kWindowsPerThreshold;
  rows_at_reduction_ = contents_.rows;
  scales_ = contents_.size_scales();
  index_.rebuild(contents_.bins.keys, workspace_);
}

void Engine::absorb(Contents other) {
  const auto is_deterministic = [](const Contents& contents) {
    return contents.reduction == Reduction::kMisraGries;
  };
  if (is_deterministic(contents_) != is_deterministic(other) && !other.exact()) {
    throw Error("cannot combine Misra-Gries counts, which are biased, with a sample");
  }
  if (contents_.schema.decay && other.rows > 0) {
    if (contents_.rows == 0 || other.landmark > contents_.landmark)
      advance_landmark(other.landmark);
    move_landmark(other, contents_.landmark);
    contents_.newest = std::max(contents_.newest, other.newest);
    contents_.weight.add(other.weight);
  }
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
    ours = correlated || other.biased() ? ours + step : std::max(ours, step);
  }
  add_imbalances(contents_.imbalances, other.imbalances, correlated);
  contents_.fixed_total &= other.fixed_total;
  contents_.skipped += other.skipped;
  contents_.rows += other.rows;
  for (std::size_t metric = 0; metric < other.totals.size(); ++metric) {
    contents_.totals[metric].add(other.totals[metric]);
  }
}

void Engine::set_limits(std::size_t bins, std::optional<double> resolution) {
  contents_.bin_limit = bins;
  contents_.resolution = resolution;
  if (contents_.workspace() > workspace_) {
    // The width suited the smaller workspace, and would waste the new room.
    close_window();
    window_.width = 0;
  }
  workspace_ = contents_.workspace();
  if (full()) halve(true);
}

Contents Engine::settled() const {
  Contents copy = contents_;
  if (!window_.empty()) append_pick(copy, window_);
  return copy;
}

Contents Engine::reduced() const {
  Contents copy = settled();
  const std::size_t target = bins_to_store(copy);
  if (copy.bins.size() > target) reduce(copy, target, copy.reduction, Effort::kThorough);
  return copy;
}

}  // namespace subsum::detail
