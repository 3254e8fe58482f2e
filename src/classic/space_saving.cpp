#include <algorithm>
#include <cmath>
#include <deque>
#include <unordered_map>

#include "sketch/contents.h"
#include "sketch/random.h"
#include "sketch/tail.h"
#include "subsum/classic.h"

namespace subsum::classic {

// The stream summary, laid out in an array. Bins are ranked by descending count, and each run of
// equal counts knows its first rank. An increment swaps a bin to the front of its run and moves
// the boundary, and the smallest bins are the last run, so one can be drawn in constant time.
struct SpaceSaving::State {
  struct Run {
    std::uint64_t count;
    std::size_t first;
  };
  struct Slot {
    std::string label;
    std::size_t rank;
    std::size_t run;
  };

  State(std::size_t bins, Variant kind, std::uint64_t seed)
      : limit(bins), variant(kind), random(detail::Random(seed).next()) {}

  std::size_t new_run(std::uint64_t count, std::size_t first) {
    if (free_runs.empty()) {
      runs.push_back({count, first});
      return runs.size() - 1;
    }
    const std::size_t run = free_runs.back();
    free_runs.pop_back();
    runs[run] = {count, first};
    return run;
  }

  // Puts the bin at `rank` into the run before it if that has `count`, or else into a new run.
  void join_run(std::size_t rank, std::uint64_t count) {
    const bool joins = rank > 0 && runs[ranked[rank - 1]->run].count == count;
    ranked[rank]->run = joins ? ranked[rank - 1]->run : new_run(count, rank);
  }

  void increment(Slot& slot) {
    const std::size_t run = slot.run;
    const std::uint64_t count = runs[run].count;
    const std::size_t front = runs[run].first++;
    Slot& displaced = *ranked[front];
    std::swap(ranked[front], ranked[slot.rank]);
    std::swap(displaced.rank, slot.rank);
    if (front + 1 == ranked.size() || ranked[front + 1]->run != run) free_runs.push_back(run);
    join_run(front, count + 1);
  }

  std::size_t limit;
  Variant variant;
  detail::Random random;
  bool overflowed = false;
  std::deque<Slot> slots;  // A deque, so that the pointers and views below stay valid.
  std::vector<Slot*> ranked;
  std::unordered_map<std::string_view, Slot*> by_label;
  std::vector<Run> runs;
  std::vector<std::size_t> free_runs;
};

SpaceSaving::SpaceSaving(std::size_t bins, Variant variant, std::optional<std::uint64_t> seed)
    : state_(std::make_unique<State>(bins, variant, seed ? *seed : detail::fresh_seed())) {
  detail::check_bins(bins);
}

SpaceSaving::SpaceSaving(SpaceSaving&& other) noexcept = default;
SpaceSaving& SpaceSaving::operator=(SpaceSaving&& other) noexcept = default;
SpaceSaving::~SpaceSaving() = default;

void SpaceSaving::update(std::string_view key) {
  State& state = *state_;
  if (const auto found = state.by_label.find(key); found != state.by_label.end()) {
    state.increment(*found->second);
    return;
  }
  if (state.slots.size() < state.limit) {
    State::Slot& slot =
        state.slots.emplace_back(State::Slot{std::string(key), state.ranked.size(), 0});
    state.ranked.push_back(&slot);
    state.by_label.emplace(slot.label, &slot);
    state.join_run(slot.rank, 1);
    return;
  }
  state.overflowed = true;
  const State::Run smallest = state.runs[state.ranked.back()->run];
  State::Slot& slot =
      *state.ranked[smallest.first + state.random.below(state.limit - smallest.first)];
  state.increment(slot);
  if (state.variant == Variant::kDeterministic || state.random.below(smallest.count + 1) == 0) {
    auto node = state.by_label.extract(slot.label);
    slot.label = key;
    node.key() = slot.label;
    state.by_label.insert(std::move(node));
  }
}

std::vector<Bin> SpaceSaving::bins() const {
  std::vector<Bin> bins;
  bins.reserve(state_->slots.size());
  for (const State::Slot& slot : state_->slots) {
    bins.push_back({slot.label, static_cast<double>(state_->runs[slot.run].count)});
  }
  std::ranges::sort(bins, [](const Bin& left, const Bin& right) {
    return left.count != right.count ? left.count > right.count : left.key < right.key;
  });
  return bins;
}

double SpaceSaving::threshold() const {
  if (state_->slots.size() < state_->limit) return 0;
  return static_cast<double>(state_->runs[state_->ranked.back()->run].count);
}

Estimate SpaceSaving::count(const Predicate& matches, double confidence) const {
  detail::check_confidence(confidence);
  double value = 0;
  double matching = 0;
  for (const State::Slot& slot : state_->slots) {
    if (!matches(slot.label)) continue;
    value += static_cast<double>(state_->runs[slot.run].count);
    ++matching;
  }
  const double variance =
      state_->overflowed ? threshold() * threshold() * std::max(1.0, matching) : 0;
  const double distance = detail::Tail{variance}.distance((1 - confidence) / 2);
  return {value, variance, std::max(0.0, value - distance), value + distance};
}

}  // namespace subsum::classic
