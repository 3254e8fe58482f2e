#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "classic/state.h"

namespace subsum::detail {

/// The bins of Space Saving (the paper's Algorithm 1), laid out so that an update takes constant
/// time.
///
/// Bins are ranked by descending count, and each run of equal counts knows its first rank. An
/// increment swaps a bin to the front of its run and moves the boundary. The smallest bins are the
/// last run, so one can be drawn directly.
class StreamSummary : public SummaryState {
 public:
  using Variant = classic::SpaceSaving::Variant;

  struct Slot {
    std::optional<std::string> label;  ///< A merge may leave a bin without one.
    std::uint64_t seen;                ///< The rows counted under this label.
    std::size_t rank;
    std::size_t run;
  };

  StreamSummary(std::size_t bins, Variant kind, std::uint64_t first_seed);

  void update(std::string_view key) override;
  [[nodiscard]] std::vector<classic::Bin> counts() const override;

  /// Adds a bin. There must be room for it, and its count must be no larger than any other.
  void append(std::optional<std::string_view> label, std::uint64_t count, std::uint64_t seen);

  [[nodiscard]] const std::deque<Slot>& slots() const { return slots_; }
  [[nodiscard]] std::uint64_t count_of(const Slot& slot) const { return runs_[slot.run].count; }
  [[nodiscard]] double threshold() const;

  const std::size_t limit;
  const Variant variant;
  const std::uint64_t seed;
  Random random;
  std::uint64_t rows = 0;
  std::vector<std::uint64_t> lineage;  ///< As in Contents.
  double inherited_threshold = 0;      ///< The threshold of the sketch that it was made from.

 private:
  struct Run {
    std::uint64_t count;
    std::size_t first;
  };

  void join_run(std::size_t rank, std::uint64_t count);
  void increment(Slot& slot);
  void note_overflow();

  bool overflowed_ = false;
  std::deque<Slot> slots_;  // A deque, so that the pointers and views below stay valid.
  std::vector<Slot*> ranked_;
  std::unordered_map<std::string_view, Slot*, TextHash> by_label_;
  std::vector<Run> runs_;
  std::vector<std::size_t> free_runs_;
};

}  // namespace subsum::detail
