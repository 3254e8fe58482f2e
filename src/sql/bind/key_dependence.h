#pragma once

#include <span>

#include "estimate/linear_form.h"
#include "sql/syntax/select.h"
#include "subsum/sketch.h"

namespace subsum::detail {

/// The dependence of a query's groups, for aggregates that read the key columns `also_read`. It
/// errs on the side of reading more and fixing less, which only widens intervals.
KeyDependence dependence_of(const Select& select, const Schema& schema,
                            std::span<const std::size_t> also_read);

}  // namespace subsum::detail
