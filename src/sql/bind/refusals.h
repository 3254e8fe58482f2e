#pragma once

#include <cstdint>
#include <string_view>

#include "sql/bind/types/expr.h"

namespace subsum::detail::sql {

/// The questions that a sketch cannot answer.
enum class Refusal : std::uint8_t {
  kRows,
  kAggregate,
  kMetricOutsideSum,
  kNotLinear,
  kMixedNulls,
  kSelfJoin,
  kOuterJoinOfSubquery,
  kWindowOverRows,
  kUngrouped,

  // An exact sketch answers these.
  kDistinct,
  kExtreme,
  kOuterJoin,
  kSampleTwice,
  kCountsGroups,
  kSelectedGroups,
  kExtremeEstimate,
  kMissingGroups,
};

/// Throws a UsageError that gives the reason. `subject` is the part of the query at fault.
[[noreturn]] void refuse(Refusal refusal, std::string_view subject = {});

/// Throws UsageError if an expression has a metric.
void refuse_metrics_in(const ExprPtr& expr);

}  // namespace subsum::detail::sql
