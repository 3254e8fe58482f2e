#include "classic/stream_summary.h"

#include <xxhash.h>

#include <cassert>

namespace subsum::detail {

StreamSummary::StreamSummary(std::size_t bins, Variant kind, std::uint64_t first_seed)
    : limit(checked_bins(bins)), variant(kind), seed(first_seed), random(seeded(seed)) {}

void StreamSummary::update(std::string_view key) {
  ++rows;
  if (const auto found = by_label_.find(key); found != by_label_.end()) {
    ++found->second->seen;
    increment(*found->second);
    return;
  }
  if (slots_.size() < limit) {
    append(key, 1, 1);
    return;
  }
  if (!overflowed_) note_overflow();
  const Run smallest = runs_[ranked_.back()->run];
  Slot& slot = *ranked_[smallest.first + random.below(limit - smallest.first)];
  increment(slot);
  if (variant == Variant::kDeterministic || random.below(smallest.count + 1) == 0) {
    if (slot.label) by_label_.erase(*slot.label);
    by_label_.emplace(slot.label.emplace(key), &slot);
    slot.seen = 1;
  }
}

// Mixes the data into the generator, so that shards with one seed draw independently.
void StreamSummary::note_overflow() {
  overflowed_ = true;
  for (const Slot& slot : slots_) {
    const std::string label = slot.label.value_or("");
    random.mix(XXH3_64bits_withSeed(label.data(), label.size(), count_of(slot)));
  }
  if (lineage.empty() && variant == Variant::kUnbiased) lineage.push_back(random.next());
}

void StreamSummary::append(std::optional<std::string_view> label, std::uint64_t count,
                           std::uint64_t seen) {
  assert(slots_.size() < limit);
  Slot& slot = slots_.emplace_back(Slot{std::nullopt, seen, ranked_.size(), 0});
  ranked_.push_back(&slot);
  if (label) by_label_.emplace(slot.label.emplace(*label), &slot);
  join_run(slot.rank, count);
}

// Puts the bin at `rank` into the run before it if that has `count`, or else into a new run.
void StreamSummary::join_run(std::size_t rank, std::uint64_t count) {
  std::size_t& run = ranked_[rank]->run;
  if (rank > 0 && count_of(*ranked_[rank - 1]) == count) {
    run = ranked_[rank - 1]->run;
  } else if (free_runs_.empty()) {
    run = runs_.size();
    runs_.push_back({count, rank});
  } else {
    run = free_runs_.back();
    free_runs_.pop_back();
    runs_[run] = {count, rank};
  }
}

void StreamSummary::increment(Slot& slot) {
  const std::size_t run = slot.run;
  const std::uint64_t count = runs_[run].count;
  const std::size_t front = runs_[run].first++;
  Slot& displaced = *ranked_[front];
  std::swap(ranked_[front], ranked_[slot.rank]);
  std::swap(displaced.rank, slot.rank);
  if (front + 1 == ranked_.size() || ranked_[front + 1]->run != run) free_runs_.push_back(run);
  join_run(front, count + 1);
}

std::vector<classic::Bin> StreamSummary::counts() const {
  std::vector<classic::Bin> bins;
  for (const Slot& slot : slots_) {
    if (slot.label) bins.push_back({*slot.label, static_cast<double>(count_of(slot))});
  }
  return bins;
}

double StreamSummary::threshold() const {
  return std::max(inherited_threshold,
                  overflowed_ ? static_cast<double>(count_of(*ranked_.back())) : 0);
}

}  // namespace subsum::detail
