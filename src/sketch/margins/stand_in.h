#pragma once

#include <functional>

#include "sketch/margins/projection.h"

namespace subsum::detail {

/// Sums a sketch's bins into the cells of a shape.
using ProjectBins = std::function<Contents(const MarginShape&)>;

/// In a sketch that only counts, the factor on the extras of the bins outside a list that makes
/// all the column's values add up to the rows. Otherwise it is 1. `counts` is the bins' lane.
double calibration(const Outline& sketch, const Margin& list, const Lane& counts,
                   std::span<const std::uint32_t> unlisted);

/// A sampled sketch's margins with unbiased estimates for all values, and so fit to be added up.
/// Its bins stand in for the values that a list lacks, and for any of `columns` without a margin.
std::vector<Margin> completed(const Outline& sketch, std::vector<Margin> margins,
                              std::span<const std::size_t> columns,
                              const ProjectBins& project_bins);

/// The same for copies of its margins, with all of its columns or none.
std::vector<Margin> completed(const Contents& sketch, bool with_columns);

}  // namespace subsum::detail
