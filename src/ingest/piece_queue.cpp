#include "ingest/piece_queue.h"

#include <algorithm>
#include <cassert>
#include <chrono>
#include <thread>

namespace subsum::detail {

PieceQueue::PieceQueue(Source& source, std::size_t workers, bool reads_on_caller)
    : source_(source),
      most_queued_(std::max<std::size_t>(8, 48 / workers)),
      reads_on_caller_(reads_on_caller),
      queues_(workers) {}

PieceQueue::NumberedPiece PieceQueue::next(std::size_t worker) {
  assert(worker < queues_.size());
  std::unique_lock lock(mutex_);
  std::deque<NumberedPiece>& queue = queues_[worker];
  const auto next_queued = [&] { return queues_[pieces_read_ % queues_.size()].size(); };
  // The only reader keeps the others supplied while it is busy itself.
  constexpr std::size_t kSupply = 4;
  while (reads_on_caller_ && worker == 0 && queues_.size() > 1 && !ended_ &&
         next_queued() < kSupply)
    read_one(lock);
  while (queue.empty()) {
    if (ended_) return {};
    if (reading_ || next_queued() >= most_queued_ || (reads_on_caller_ && worker > 0)) {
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

bool PieceQueue::follows_sound_pieces(std::uint64_t number) {
  std::unique_lock lock(mutex_);
  const auto follows_failure = [&] { return failure_ && failed_number_ < number; };
  changed_.wait(lock, [&] { return pieces_decoded_ == number || follows_failure(); });
  if (follows_failure()) return false;
  ++pieces_decoded_;
  changed_.notify_all();
  return true;
}

void PieceQueue::finish_round() {
  assert(!reading_);
  if (failure_) std::rethrow_exception(failure_);
  ended_ = false;
  pieces_decoded_ = pieces_read_;
}

}  // namespace subsum::detail
