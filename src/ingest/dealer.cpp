#include "ingest/dealer.h"

namespace subsum::detail {

Dealer::Hand Dealer::next(std::size_t worker) {
  std::unique_lock lock(mutex_);
  std::deque<Hand>& queue = queues_[worker];
  while (queue.empty()) {
    if (ended_) return {};
    if (reading_ || queues_[dealt_ % queues_.size()].size() >= kMostQueued) {
      changed_.wait(lock);
    } else {
      read_one(lock);
    }
  }
  if (queue.size() == kMostQueued) changed_.notify_all();
  Hand hand = std::move(queue.front());
  queue.pop_front();
  return failure_ && failed_number_ < hand.number ? Hand() : std::move(hand);
}

void Dealer::read_one(std::unique_lock<std::mutex>& lock) {
  Hand hand{dealt_, {}};
  reading_ = true;
  lock.unlock();
  try {
    hand.piece = source_.next();
  } catch (...) {
    fail(hand.number);
  }
  lock.lock();
  reading_ = false;
  if (hand.piece) {
    queues_[dealt_++ % queues_.size()].push_back(std::move(hand));
  } else {
    ended_ = true;
  }
  changed_.notify_all();
}

void Dealer::fail(std::uint64_t number) {
  const std::scoped_lock lock(mutex_);
  if (!failure_ || number < failed_number_) {
    failure_ = std::current_exception();
    failed_number_ = number;
  }
  ended_ = true;
  changed_.notify_all();
}

void Dealer::finish_round() {
  if (failure_) std::rethrow_exception(failure_);
  ended_ = false;
}

}  // namespace subsum::detail
