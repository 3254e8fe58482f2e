#pragma once

#include "estimate/linear_form.h"
#include "sql/bind/plan.h"

namespace subsum::detail::sql {

/// How some aggregates of stage one depend on keys, in the grouping set that has `terms`. It errs
/// on the side of reading more columns and fixing fewer, which only widens intervals.
KeyDependence dependence_of(const Relation& group, const std::vector<bool>& terms,
                            std::span<const ExprPtr> aggregates);

/// How a whole query reads each key column.
ColumnCuts cuts_in(const Relation& relation);

/// The most values of a key column that can pass a test, as they are spelled. It is infinite unless
/// the test names them.
double most_values(const ExprPtr& test, std::size_t column);

}  // namespace subsum::detail::sql
