#include "base/system/stoppable.h"

#include <atomic>
#include <chrono>
#include <future>

#include "base/system/tasks.h"
#include "subsum/error.h"

namespace subsum::detail {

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
    while (done.wait_for(std::chrono::milliseconds(10)) != std::future_status::ready) poll();
  } catch (...) {
    *is_stopped = true;
    throw;
  }
  done.get();
}

}  // namespace subsum::detail
