#include "base/system/stoppable.h"

#include <pthread.h>

#include <atomic>
#include <chrono>
#include <cstdint>
#include <future>

#include "base/system/tasks.h"
#include "subsum/error.h"

namespace subsum::detail {

bool is_short_of_stack() {
  constexpr std::uintptr_t kNeeded = 4 << 20;  // Twice what the deepest SQL allowed takes.
  thread_local const std::uintptr_t lowest = [] {
    pthread_attr_t attributes;
    void* address = nullptr;
    std::size_t size = 0;
    if (pthread_getattr_np(pthread_self(), &attributes) == 0) {
      pthread_attr_getstack(&attributes, &address, &size);
      pthread_attr_destroy(&attributes);
    }
    return reinterpret_cast<std::uintptr_t>(address);
  }();
  return reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0)) - lowest < kNeeded;
}

void run_beside(const Poll& poll, std::function<void(const Poll&)> job) {
  const auto task = std::make_shared<std::packaged_task<void(const Poll&)>>(std::move(job));
  const auto is_stopped = std::make_shared<std::atomic<bool>>(false);
  const Poll own_poll = [is_stopped] {
    if (*is_stopped) throw Error("the job was stopped");
  };
  std::future<void> done = task->get_future();
  if (auto thread = start_thread([task, own_poll] { (*task)(own_poll); })) {
    thread->detach();
  } else {
    (*task)(poll);
  }
  try {
    while (poll && done.wait_for(std::chrono::milliseconds(10)) != std::future_status::ready)
      poll();
  } catch (...) {
    *is_stopped = true;
    throw;
  }
  done.get();
}

}  // namespace subsum::detail
