#include "base/system/stoppable.h"

#include <pthread.h>

#include <atomic>
#include <chrono>
#include <csignal>
#include <future>
#include <thread>

#include "subsum/error.h"

namespace subsum::detail {
namespace {

// Returns false if the system has no thread to spare. The thread blocks every signal, because a
// host's handlers expect to run on the host's own threads.
bool start_detached(const std::function<void()>& body) {
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  bool has_started = true;
  try {
    std::thread(body).detach();
  } catch (const std::exception&) {
    has_started = false;
  }
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
  return has_started;
}

}  // namespace

void run_beside(const Poll& poll, std::function<void(const Poll&)> job) {
  const auto task = std::make_shared<std::packaged_task<void(const Poll&)>>(std::move(job));
  const auto is_stopped = std::make_shared<std::atomic<bool>>(false);
  const Poll own_poll = [is_stopped] {
    if (*is_stopped) throw Error("the job was stopped");
  };
  std::future<void> done = task->get_future();
  if (!start_detached([task, own_poll] { (*task)(own_poll); })) (*task)(poll);
  try {
    while (done.wait_for(std::chrono::milliseconds(10)) != std::future_status::ready) poll();
  } catch (...) {
    *is_stopped = true;
    throw;
  }
  done.get();
}

}  // namespace subsum::detail
