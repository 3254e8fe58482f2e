#pragma once

#include <optional>

#include "sketch/state/coded_contents.h"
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

/// Reads the bins, with the keys' values in the ascending `wanted` columns, and adds the kinds of
/// those to the profiles. The outline must have its totals and steps. It takes what the bins decode
/// to from `bytes_left`.
CodedBins read_bins(Sections& sections, std::span<const std::size_t> wanted,
                    std::uint64_t& bytes_left, Outline& outline);

/// The same with every column, for contents that have no bins yet.
void read_bins(Sections& sections, std::uint64_t& bytes_left, Contents& contents);

/// Only adds the kinds.
void read_kinds(Sections& sections, std::span<const std::size_t> wanted, std::uint64_t bytes_left,
                Outline& outline);

/// Throws Error if a bin has a number that no rows could give.
void check_lanes(const Outline& outline, LaneSpan numbers);

}  // namespace subsum::detail
