#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "subsum/query.h"

namespace subsum::detail {

/// The questions that a sketch cannot answer.
enum class Refusal : std::uint8_t {
  kRows,
  kDistinct,
  kAggregate,
  kMetricOutsideSum,
  kNotLinear,
  kMixedNulls,
  kSelfJoin,
  kOuterJoin,
  kNested,
  kWindow,
  kUngrouped,
};

/// Throws a UsageError that gives the reason. `subject` is the part of the query at fault.
[[noreturn]] void refuse(Refusal refusal, std::string_view subject = {});

/// Throws a UsageError that puts one of SQLite's messages in terms of the sketch.
[[noreturn]] void explain_failure(const std::string& message, const Schema& schema,
                                  std::span<const Table> tables);

}  // namespace subsum::detail
