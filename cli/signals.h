#pragma once

#include "subsum/input.h"

namespace subsum::cli {

/// While it lives, SIGINT, SIGTERM and SIGHUP stop the reading instead of the process.
class StopOnSignal {
 public:
  explicit StopOnSignal(Input& input);
  StopOnSignal(const StopOnSignal&) = delete;
  StopOnSignal& operator=(const StopOnSignal&) = delete;
  ~StopOnSignal();

  /// Dies of the signal, if one came, so that the caller does not take the work for complete.
  static void pass_on();
};

}  // namespace subsum::cli
