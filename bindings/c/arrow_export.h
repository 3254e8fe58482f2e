#pragma once

#include "subsum/subsum.h"
#include "subsum/table.h"

namespace subsum::c {

/// Copies a result into one record batch, with the types that `subsum_result_arrow` lists.
void export_arrow(const Result& result, ArrowSchema& schema, ArrowArray& rows);

}  // namespace subsum::c
