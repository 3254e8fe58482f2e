#pragma once

#include <cstdint>

#include "sketch/state/contents.h"

// Forward decay. A row at time t weighs 2^(t / half-life - landmark), which never changes as time
// passes; a query scales everything by one factor instead. The landmark follows the newest row in
// whole half-lives, so moving it multiplies by a power of two and loses no digit.
namespace subsum::detail {

/// A row or a bin that weighs less than this is negligible next to the newest row. It is dropped
/// before its variance can underflow.
constexpr double kLeastWeight = 0x1p-300;

/// The landmark is moved before the newest row is this many half-lives past it.
constexpr std::int64_t kMostHalfLivesAhead = 32;

/// The whole half-lives from 1970 to `time`.
std::int64_t half_lives_until(const Contents& contents, Time time);

double weight_at(const Contents& contents, Time time);

/// Moves the landmark forward, drops the bins that have faded, and returns the factor by which
/// every weight was multiplied.
double move_landmark(Contents& contents, std::int64_t landmark);

/// Scales the estimates to their values at `time`, and throws UsageError if that is before the
/// newest row. The contents can then be queried, but not added to.
void decay_to(Contents& contents, Time time);

}  // namespace subsum::detail
