#pragma once

#include "sql/sqlite/database.h"

namespace subsum::detail {

/// Defines subnet, in_subnet and path_prefix; see docs/sql.md.
void define_hierarchies(Database& database);

}  // namespace subsum::detail
