#include "base/system/tasks.h"

#include <pthread.h>
#include <sched.h>

#include <algorithm>
#include <atomic>
#include <csignal>
#include <cstdint>
#include <exception>
#include <vector>

#include "subsum/threads.h"

namespace subsum {
namespace {

thread_local std::size_t most_threads = SIZE_MAX;

}  // namespace

ThreadLimit::ThreadLimit(std::optional<std::size_t> threads) : before_(most_threads) {
  most_threads = std::clamp<std::size_t>(threads.value_or(SIZE_MAX), 1, most_threads);
}

ThreadLimit::~ThreadLimit() { most_threads = before_; }

}  // namespace subsum

namespace subsum::detail {

std::size_t core_count() {
  cpu_set_t cores;
  return std::min(most_threads, sched_getaffinity(0, sizeof cores, &cores) == 0
                                    ? static_cast<std::size_t>(CPU_COUNT(&cores))
                                    : std::max(1U, std::thread::hardware_concurrency()));
}

std::optional<std::thread> start_thread(const std::function<void()>& body) {
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  std::optional<std::thread> thread;
  try {
    thread.emplace([body, inherited = most_threads] {
      const ThreadLimit limit(inherited);
      body();
    });
  } catch (const std::exception&) {
    thread.reset();
  }
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
  return thread;
}

void for_each_task(std::size_t count, std::size_t items,
                   const std::function<void(std::size_t)>& task) {
  thread_local bool is_in_task = false;  // The cores are then in use already.
  if (items < kItemsWorthAThread || count < 2 || is_in_task) {
    for (std::size_t number = 0; number < count; ++number) task(number);
    return;
  }
  std::vector<std::exception_ptr> failures(count);
  std::atomic<std::size_t> next = 0;
  const std::function<void()> work = [&] {
    is_in_task = true;
    for (std::size_t number = 0; (number = next++) < count;) {
      try {
        task(number);
      } catch (...) {
        failures[number] = std::current_exception();
        next = count;
      }
    }
    is_in_task = false;
  };
  std::vector<std::optional<std::thread>> helpers(std::min(count, core_count()) - 1);
  for (auto& helper : helpers) helper = start_thread(work);
  work();
  for (auto& helper : helpers) {
    if (helper) helper->join();
  }
  for (const std::exception_ptr& failure : failures) {
    if (failure) std::rethrow_exception(failure);
  }
}

void run_tasks(std::size_t items, std::initializer_list<std::function<void()>> tasks) {
  for_each_task(tasks.size(), items, [&](std::size_t number) { std::data(tasks)[number](); });
}

}  // namespace subsum::detail
