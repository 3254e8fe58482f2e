#pragma once

#include <span>

#include "estimate/form.h"
#include "sql/syntax/select.h"
#include "subsum/sketch.h"

namespace subsum::detail {

/// The scope of a query's groups, for aggregates that read the key columns `also_read`. It errs on
/// the side of reading more and fixing less, which only widens intervals.
Scope scope_of(const Select& select, const Schema& schema, std::span<const std::size_t> also_read);

}  // namespace subsum::detail
