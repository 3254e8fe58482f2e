#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "study/dataset.h"
#include "subsum/classic.h"

namespace subsum::study {

/// Estimates for some of a data set's keys, by their numbers. The other keys are estimated as 0.
using Sample = std::vector<std::pair<std::uint32_t, double>>;

/// The keys of a snapshot's bins, in bin order.
std::vector<std::uint32_t> keys_of(const Dataset& data, const Snapshot& snapshot);

/// The estimates of rows, or of a metric, heaviest first.
Sample sample_of(const Dataset& data, const Sketch& sketch, std::optional<std::size_t> metric = {});

/// Adds these rows to the summary, and returns its bins.
Sample sample_after(classic::Summary summary, std::span<const std::uint32_t> rows);

Sample algorithm_1(
    std::span<const std::uint32_t> rows, std::size_t bins, std::uint64_t seed,
    classic::SpaceSaving::Variant variant = classic::SpaceSaving::Variant::kUnbiased);

/// VarOpt on pre-aggregated totals: a sample of fixed size, with probabilities proportional to size
/// and no positive covariance. It is drawn by pivotal sampling in a random order.
Sample varopt(std::span<const double> totals, std::size_t bins, std::uint64_t seed);

/// Priority sampling on pre-aggregated totals.
Sample priority(std::span<const double> totals, std::size_t bins, std::uint64_t seed);

}  // namespace subsum::study
