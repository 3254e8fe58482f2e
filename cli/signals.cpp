#include "signals.h"

#include <atomic>
#include <cerrno>
#include <csignal>

namespace subsum::cli {
namespace {

std::atomic<Input*> watched = nullptr;
std::atomic<int> caught = 0;

void on_signal(int number) {
  const int error = errno;
  caught = number;
  if (Input* input = watched) input->stop();
  errno = error;
}

void handle_with(void (*handler)(int)) {
  struct sigaction action {};
  action.sa_handler = handler;
  action.sa_flags = SA_RESTART;
  for (const int number : {SIGINT, SIGTERM}) sigaction(number, &action, nullptr);
  // Under nohup it is ignored, and must stay so.
  struct sigaction hangup {};
  if (sigaction(SIGHUP, nullptr, &hangup) == 0 && hangup.sa_handler != SIG_IGN)
    sigaction(SIGHUP, &action, nullptr);
}

}  // namespace

StopOnSignal::StopOnSignal(Input& input) {
  watched = &input;
  handle_with(on_signal);
}

StopOnSignal::~StopOnSignal() {
  handle_with(SIG_DFL);
  watched = nullptr;
}

void StopOnSignal::pass_on() {
  if (caught == 0) return;
  handle_with(SIG_DFL);
  static_cast<void>(std::raise(caught));
}

}  // namespace subsum::cli
