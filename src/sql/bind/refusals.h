#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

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

/// "; did you mean x?" for the nearest of `known`, or nothing if none is near.
std::string suggestion_for(std::string_view name, std::span<const std::string> known);

}  // namespace subsum::detail::sql
