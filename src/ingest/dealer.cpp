#include "ingest/dealer.h"

#include <algorithm>
#include <chrono>
#include <thread>

namespace subsum::detail {

Dealer::Dealer(Source& source, std::size_t workers)
    : source_(source), most_queued_(std::max<std::size_t>(8, 48 / workers)), queues_(workers) {}

Dealer::Hand Dealer::next(std::size_t worker) {
  std::unique_lock lock(mutex_);
  std::deque<Hand>& queue = queues_[worker];
  while (queue.empty()) {
    if (ended_) return {};
    if (reading_ || queues_[dealt_ % queues_.size()].size() >= most_queued_) {
      wait(lock);
    } else {
      read_one(lock);
    }
  }
  if (queue.size() == most_queued_) changed_.notify_all();
  Hand hand = std::move(queue.front());
  queue.pop_front();
  return failure_ && failed_number_ < hand.number ? Hand() : std::move(hand);
}

// A read from a file is over sooner than a sleeping thread would wake.
void Dealer::wait(std::unique_lock<std::mutex>& lock) {
  using Clock = std::chrono::steady_clock;
  if (reading_) {
    const std::uint64_t dealt = dealt_;
    lock.unlock();
    const auto deadline = Clock::now() + std::chrono::microseconds(200);
    while (reading_ && Clock::now() < deadline) std::this_thread::yield();
    lock.lock();
    if (!reading_ || dealt_ != dealt) return;
  }
  changed_.wait(lock);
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
