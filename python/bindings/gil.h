#pragma once

#include <cxxabi.h>
#include <nanobind/nanobind.h>
#include <unistd.h>

// Letting go of the GIL and taking it, in ways that are safe for a daemon thread at exit.
namespace subsum::python {

/// An interpreter that is ending kills any other thread that asks for the GIL, by unwinding its
/// stack. That would abort in C++, so such a thread waits here for the process to end.
template <typename Work>
auto outliving_python(Work work) {
  try {
    return work();
  } catch (const abi::__forced_unwind&) {
    while (true) pause();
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
  bool was_working_;
};

/// Lets Ctrl-C and the interpreter's end through, while the GIL is released.
void check_signals();

/// For atexit: stops the calls of other threads, so that none is at work while the libraries that
/// it uses are torn down. It waits two seconds at most, since one may be reading an idle pipe.
void stop_other_threads();

}  // namespace subsum::python
