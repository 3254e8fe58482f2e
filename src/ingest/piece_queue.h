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

/// Deals the pieces of a source to workers in strict rotation, so that who gets which rows never
/// depends on timing. A worker with nothing to do reads ahead for the others. Thread-safe.
class PieceQueue {
 public:
  struct NumberedPiece {
    std::uint64_t number = 0;
    Piece piece;  ///< Empty when the worker is done.
  };

  PieceQueue(Source& source, std::size_t workers);

  NumberedPiece next(std::size_t worker);

  /// Records the exception being handled. Earlier pieces are still queued, so the failure that is
  /// kept is the first in the input.
  void fail(std::uint64_t number);

  /// Once the workers are done: throws that failure if there was one, or gets ready to deal again.
  void finish_round();

 private:
  void read_one(std::unique_lock<std::mutex>& lock);
  void wait(std::unique_lock<std::mutex>& lock);

  Source& source_;
  std::size_t most_queued_;  // For one worker. It lets the others run on while that one reduces.
  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<std::deque<NumberedPiece>> queues_;
  std::uint64_t pieces_read_ = 0;
  std::atomic<bool> reading_ = false;
  bool ended_ = false;
  std::exception_ptr failure_;
  std::uint64_t failed_number_ = 0;
};

}  // namespace subsum::detail
