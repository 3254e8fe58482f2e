#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <exception>
#include <mutex>
#include <vector>

#include "ingest/rows/source.h"

namespace subsum::detail {

/// Hands the pieces of a source to workers in strict rotation, so that which worker gets which rows
/// never depends on timing. An idle worker reads ahead for the others. Thread-safe.
class PieceQueue {
 public:
  struct NumberedPiece {
    std::uint64_t number = 0;
    Piece piece;  ///< Empty when the worker is done.
  };

  /// With `reads_on_caller`, only worker 0 reads. A stream of batches runs the caller's own code,
  /// which may need the caller's thread, as Python's does to see Ctrl-C.
  PieceQueue(Source& source, std::size_t workers, bool reads_on_caller);

  NumberedPiece next(std::size_t worker);

  /// Records the current exception as the failure of piece `number`. Earlier pieces are still
  /// handed out, so the failure that is kept is the first in the input.
  void fail(std::uint64_t number);

  /// For a piece that has been decoded, or has failed. Waits until all the earlier ones have, and
  /// returns false if one of them failed. Call it for every piece of a round, or for none.
  bool follows_sound_pieces(std::uint64_t number);

  /// Call once the workers are done. Throws the recorded failure if there is one, and otherwise
  /// lets reading resume.
  void finish_round();

 private:
  void read_one(std::unique_lock<std::mutex>& lock);
  void wait(std::unique_lock<std::mutex>& lock);

  Source& source_;
  // The tuned limit of each worker's queue. Queueing lets the other workers carry on while one is
  // busy with a reduction.
  std::size_t most_queued_;
  bool reads_on_caller_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<std::deque<NumberedPiece>> queues_;
  std::uint64_t pieces_read_ = 0;
  std::uint64_t pieces_decoded_ = 0;
  std::atomic<bool> reading_ = false;
  bool ended_ = false;
  std::exception_ptr failure_;
  std::uint64_t failed_number_ = 0;
};

}  // namespace subsum::detail
