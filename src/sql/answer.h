#pragma once

#include <string_view>

#include "base/system/stoppable.h"
#include "sql/execute/executor.h"
#include "subsum/query.h"

namespace subsum::detail::sql {

/// What `query` does, on this thread, with `poll` in place of the options' own.
Result answer(const Snapshot& snapshot, std::string_view text, const QueryOptions& options,
              const Poll& poll, Executor::Scanning scanning = Executor::Scanning::kClasses);

}  // namespace subsum::detail::sql
