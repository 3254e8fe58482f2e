#include "ingest/piece_queue.h"

#include <algorithm>
#include <cassert>
#include <chrono>
#include <thread>

namespace subsum::detail {

PieceQueue::PieceQueue(Source& source, std::size_t workers)
    : source_(source), most_queued_(std::max<std::size_t>(8, 48 / workers)), queues_(workers) {}

PieceQueue::NumberedPiece PieceQueue::next(std::size_t worker) {
  assert(worker < queues_.size());
  std::unique_lock lock(mutex_);
  std::deque<NumberedPiece>& queue = queues_[worker];
  while (queue.empty()) {
    if (ended_) return {};
    if (reading_ || queues_[pieces_read_ % queues_.size()].size() >= most_queued_) {
      wait(lock);
    } else {
      read_one(lock);
    }
  }
  if (queue.size() == most_queued_) changed_.notify_all();
  NumberedPiece numbered = std::move(queue.front());
  queue.pop_front();
  return failure_ && failed_number_ < numbered.number ? NumberedPiece() : std::move(numbered);
}

// While another worker is reading, spins for a short, tuned time before sleeping. A read from a
// file usually ends sooner than a sleeping thread would wake.
void PieceQueue::wait(std::unique_lock<std::mutex>& lock) {
  using Clock = std::chrono::steady_clock;
  if (reading_) {
    const std::uint64_t read_before = pieces_read_;
    lock.unlock();
    const auto deadline = Clock::now() + std::chrono::microseconds(200);
    while (reading_ && Clock::now() < deadline) std::this_thread::yield();
    lock.lock();
    if (!reading_ || pieces_read_ != read_before) return;
  }
  changed_.wait(lock);
}

void PieceQueue::read_one(std::unique_lock<std::mutex>& lock) {
  NumberedPiece numbered{pieces_read_, {}};
  reading_ = true;
  lock.unlock();
  try {
    numbered.piece = source_.next();
  } catch (...) {
    fail(numbered.number);
  }
  lock.lock();
  reading_ = false;
  if (numbered.piece) {
    queues_[pieces_read_++ % queues_.size()].push_back(std::move(numbered));
  } else {
    ended_ = true;
  }
  changed_.notify_all();
}

void PieceQueue::fail(std::uint64_t number) {
  const std::scoped_lock lock(mutex_);
  if (!failure_ || number < failed_number_) {
    failure_ = std::current_exception();
    failed_number_ = number;
  }
  ended_ = true;
  changed_.notify_all();
}

void PieceQueue::finish_round() {
  assert(!reading_);
  if (failure_) std::rethrow_exception(failure_);
  ended_ = false;
}

}  // namespace subsum::detail
