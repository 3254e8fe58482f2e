#pragma once

#include <optional>

#include "sql/bind/types/expr.h"

namespace subsum::detail::sql {

/// What an expression's numbers lie within, on any row that passes `where`, which may be missing.
/// Empty if that is not known. If it is never a number, `low` is above `high`.
std::optional<Range> range_of(const Expr& expr, const ExprPtr& where = {});

/// The type of a result's column that holds the expression, with its range.
Type column_type_for(const Expr& expr, const ExprPtr& where = {});

}  // namespace subsum::detail::sql
