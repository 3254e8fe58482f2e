#pragma once

#include <functional>

#include "sketch/margins/projection.h"

namespace subsum::detail {

/// The margin of just this column, if there is one that is not whole. Else a null pointer.
const Margin* partial_margin(std::span<const Margin> margins, std::size_t column);

/// In a sketch that only counts, the factor on the extras of the bins outside a list that makes
/// all the column's values add up to the rows. Otherwise it is 1. `counts` is the bins' lane.
double calibration(const Outline& sketch, const Margin& list, const Lane& counts,
                   std::span<const std::uint32_t> unlisted);

/// Unbiased estimates for all the values of a column that has no whole margin among the sketch's
/// `margins`. Its bins stand in for the values that have no cell. `project_bins` sums them over the
/// column.
Contents estimated_column(const Outline& sketch, std::span<const Margin> margins,
                          std::size_t column, const std::function<Contents()>& project_bins);

}  // namespace subsum::detail
