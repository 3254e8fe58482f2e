#pragma once

#include <cxxabi.h>
#include <nanobind/nanobind.h>

// Letting go of the GIL and taking it, in ways that are safe for a daemon thread at exit.
namespace subsum::python {

/// For a thread that the interpreter no longer lets run.
[[noreturn]] void wait_for_process_to_end();

/// An interpreter that is ending kills any other thread that asks for the GIL, by unwinding its
/// stack. That would abort in C++, so the thread stops here instead.
template <typename Work>
auto outliving_python(Work work) {
  try {
    return work();
  } catch (const abi::__forced_unwind&) {
    wait_for_process_to_end();
  }
}

/// Releases the GIL. Once the interpreter is about to end, it raises SystemExit in other threads.
class WithoutGil {
 public:
  WithoutGil();
  WithoutGil(const WithoutGil&) = delete;
  WithoutGil& operator=(const WithoutGil&) = delete;
  ~WithoutGil();

 private:
  PyThreadState* state_;
};

/// Takes the GIL, on any thread.
class WithGil {
 public:
  WithGil();
  WithGil(const WithGil&) = delete;
  WithGil& operator=(const WithGil&) = delete;
  ~WithGil();

 private:
  PyGILState_STATE state_;
};

/// PyIter_Next, from within a call that has released the GIL and taken it again. The iterator may
/// never answer, so the interpreter's end does not wait for it.
PyObject* next_item(PyObject* iterator);

/// Lets Ctrl-C and the interpreter's end through, while the GIL is released.
void check_signals();

/// For atexit: stops the calls of other threads, so that none is at work while the libraries that
/// it uses are torn down. It waits two seconds at most, since one may be reading an idle pipe.
void stop_other_threads();

}  // namespace subsum::python
