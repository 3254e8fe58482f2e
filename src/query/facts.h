#pragma once

#include "subsum/query.h"

// Results that several front ends show.
namespace subsum::detail {

/// One row about a sketch, of which `snapshot` was taken.
Result facts_about(const Sketch& sketch, const Snapshot& snapshot);

/// The join's size, as the columns rows, rows_low and rows_high.
Result join_result(const Snapshot& left, const Snapshot& right, const JoinOptions& options);

}  // namespace subsum::detail
