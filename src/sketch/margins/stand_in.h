#pragma once

#include "sketch/margins/projection.h"

namespace subsum::detail {

/// The sketch's margin of just this column, if it has one that is not whole. Else a null pointer.
const Margin* partial_margin(const Contents& sketch, std::size_t column);

/// In a sketch that only counts, the factor on the extras of the bins outside a list that makes
/// all the column's values add up to the rows. Otherwise it is 1.
double calibration(const Contents& sketch, const Margin& list,
                   std::span<const std::uint32_t> unlisted);

/// Those of the first `bins` bins whose value is not in the list, ascending.
std::vector<std::uint32_t> unlisted_bins(const Contents& sketch, std::size_t bins,
                                         const Margin& list);

/// Unbiased estimates for all the values of a column that has no whole margin. The sketch's bins
/// stand in for the values that have no cell. `bins` projects them.
Contents estimated_column(const Contents& sketch, std::size_t column, Projector& bins);

}  // namespace subsum::detail
