#pragma once

#include "base/system/stoppable.h"
#include "snapshot/estimators.h"

namespace subsum::detail {

/// True if a question should be answered by `result_beside`. With this many bins, freeing a
/// question's memory alone would keep a host that stops it waiting. A host's stack may also be
/// too small for deep SQL.
inline bool needs_own_thread(const Snapshot& snapshot, const Poll& poll) {
  return (poll && Access::estimators(snapshot).most_bins() > 20'000) || is_short_of_stack();
}

template <typename Options>
Options with_poll(Options options, const Poll& poll) {
  options.poll = poll;
  return options;
}

}  // namespace subsum::detail
