#pragma once

#include <atomic>
#include <barrier>
#include <vector>

#include "ingest/rows/packed_rows.h"

namespace subsum::detail {

/// Passes each row from the thread that read it to the one that owns its key. The threads go in
/// rounds of one piece each, and take rows in the order of their readers, so a seed repeats.
class KeyExchange {
 public:
  explicit KeyExchange(std::size_t threads)
      : threads_(threads),
        boxes_(threads * threads),
        posted_(static_cast<std::ptrdiff_t>(threads), Decide{this}),
        delivered_(static_cast<std::ptrdiff_t>(threads)) {}

  void post(std::size_t reader, const Batch& batch);

  /// Waits for every thread, and then may add the owner's rows to its sketch. Returns false when
  /// none may read more, and all rows have been added.
  bool end_round(std::size_t owner, Sketch& sketch, bool may_read_more);

  /// For a thread that has failed, or never started. The others go on without it.
  void leave() {
    posted_.arrive_and_drop();
    delivered_.arrive_and_drop();
  }

 private:
  struct alignas(64) Box {
    PackedRows rows;
  };

  struct Decide {
    KeyExchange* exchange;

    void operator()() const noexcept;
  };

  std::size_t threads_;
  std::vector<Box> boxes_;                // By reader and then by owner.
  std::atomic<bool> has_reader_ = false;  // In this round, so far.
  bool is_last_round_ = false;
  bool delivers_ = false;
  std::barrier<Decide> posted_;
  std::barrier<> delivered_;
};

}  // namespace subsum::detail
