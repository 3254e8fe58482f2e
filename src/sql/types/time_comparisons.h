#pragma once

#include <optional>
#include <string>

#include "sql/types/conversions.h"

namespace subsum::detail::sql {

/// The operands of the comparison `sign`, ready for SQLite, or nothing if neither is a time.
std::optional<Pair> as_times(const std::string& sign, const ExprPtr& left, const ExprPtr& right,
                             TypingContext& context);

// The rest are for columns whose values may or may not be times, as those of raw rows. They leave
// other values as they are.

/// If `number` can be read as a time, as 20240310 can, the column's times are written likewise.
ExprPtr with_times_written_as(const Expr& number, const ExprPtr& column);

/// Two columns, whose times may be in two spellings.
Pair with_times_as_numbers(const ExprPtr& left, const ExprPtr& right);

/// The same for an order, in which most words are neither before nor after a time.
Pair with_times_as_numbers_for_order(const ExprPtr& left, const ExprPtr& right);

/// `test` orders `left` and `right` as times. Bytes then decide for ids that only start like one,
/// such as 2024-03-A7 beside '2024-03'.
ExprPtr or_by_bytes(const ExprPtr& test, const ExprPtr& left, const ExprPtr& right);

}  // namespace subsum::detail::sql
