#pragma once

#include <optional>

#include "sketch/state/scaling.h"
#include "store/envelope.h"

// The sections that hold a sketch's bins, or a margin's cells.
namespace subsum::detail {

/// The most that valid rows could add up to.
constexpr double kLargestSum = kMaxMagnitude * 0x1p100;

/// With a scaling, which must give the lanes, it writes that in place of their extras and
/// variances. Returns the kinds of each column's values.
std::vector<ValueKinds> write_bins(Draft& draft, const Contents& contents,
                                   const std::optional<Scaling>& scaling);

/// The contents must have their totals and steps. It takes what the bins decode to from
/// `bytes_left`, and does not check their numbers.
void read_bins(Sections& sections, std::uint64_t& bytes_left, Contents& contents);

/// Throws Error if a bin has a number that no rows could give.
void check_lanes(const Contents& contents);

}  // namespace subsum::detail
