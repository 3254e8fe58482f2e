#pragma once

#include "estimate/linear_form.h"
#include "sql/bind/plan.h"

namespace subsum::detail::sql {

/// How some aggregates of stage one depend on keys, in the grouping set that has `terms`. It errs
/// on the side of reading more columns and fixing fewer, which only widens intervals.
KeyDependence dependence_of(const Relation& group, const std::vector<bool>& terms,
                            std::span<const ExprPtr> aggregates);

}  // namespace subsum::detail::sql
