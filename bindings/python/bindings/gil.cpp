#include "gil.h"

#include <unistd.h>

#include <atomic>
#include <chrono>
#include <thread>
#include <utility>

namespace subsum::python {
namespace {

std::atomic<int> working_threads = 0;
thread_local bool is_working = false;
std::thread::id exiting_thread;  // The GIL guards it.

bool set_working(bool now) {
  if (now != is_working) working_threads += now ? 1 : -1;
  return std::exchange(is_working, now);
}

bool is_other_thread_exiting() {
  return exiting_thread != std::thread::id() && exiting_thread != std::this_thread::get_id();
}

void leave_if_exiting() {
  if (!is_other_thread_exiting()) return;
  PyErr_SetNone(PyExc_SystemExit);
  throw nanobind::python_error();
}

}  // namespace

WithoutGil::WithoutGil() {
  leave_if_exiting();
  set_working(true);
  state_ = PyEval_SaveThread();
}

WithoutGil::~WithoutGil() {
  outliving_python([&] { PyEval_RestoreThread(state_); });
  set_working(false);
}

WithGil::WithGil() : state_(outliving_python(PyGILState_Ensure)) {}
WithGil::~WithGil() { PyGILState_Release(state_); }

void wait_for_process_to_end() {
  while (true) pause();
}

PyObject* next_item(PyObject* iterator) {
  const bool was_working = set_working(false);
  PyObject* const item = outliving_python([&] { return PyIter_Next(iterator); });
  if (is_other_thread_exiting()) {
    PyEval_SaveThread();
    wait_for_process_to_end();
  }
  set_working(was_working);
  return item;
}

void check_signals() {
  if (PyGILState_GetThisThreadState() == nullptr) return;  // It is one of the library's threads.
  const WithGil locked;
  leave_if_exiting();
  if (PyErr_CheckSignals() != 0) throw nanobind::python_error();
}

void stop_other_threads() {
  exiting_thread = std::this_thread::get_id();
  const nanobind::gil_scoped_release unlocked;
  for (int waits = 0; working_threads > 0 && waits < 2000; ++waits)
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
}

}  // namespace subsum::python
