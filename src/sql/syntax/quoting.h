#pragma once

#include <string>

#include "subsum/table.h"

namespace subsum::detail::sql {

/// A column's name, in double quotes unless it reads as that column without them.
std::string name_in_sql(const std::string& name);

/// A number, or text in quotes. Text that a terminal would not show as it is goes in hexadecimal,
/// so that the literal can be copied from one.
std::string literal_in_sql(const Cell& value);

}  // namespace subsum::detail::sql
