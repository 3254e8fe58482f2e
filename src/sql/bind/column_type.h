#pragma once

#include <span>

#include "sketch/state/columns/key_profile.h"
#include "sql/bind/types/type.h"
#include "sql/budget.h"

namespace subsum::detail::sql {

/// The type of a column that holds `values`, none of them NULL. `profile` is that of all its rows,
/// and `mark` is the one that the user gave.
Type column_type(std::span<const std::string_view> values, const KeyProfile& profile,
                 std::optional<DecimalMark> mark, Budget& budget);

}  // namespace subsum::detail::sql
