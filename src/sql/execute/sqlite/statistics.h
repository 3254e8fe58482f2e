#pragma once

#include "sql/execute/sqlite/database.h"

namespace subsum::detail::sql {

/// Defines the aggregates of plain values that SQLite lacks: any_value, only, single, quantile,
/// the variances, arg_min and arg_max. It borrows the budget.
void define_statistics(Database& database, Budget& budget);

}  // namespace subsum::detail::sql
