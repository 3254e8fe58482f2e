#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "base/random.h"

namespace subsum::detail {

/// The threshold t at which the probabilities min(1, size / t) add up to `target`. No size may be
/// negative, and more than `target` of them must be positive.
double find_threshold(std::span<const double> sizes, std::size_t target);

/// For assertions: whether the probabilities are from 0 to 1 and add up to `target`, allowing for
/// rounding.
bool are_probabilities_for(std::span<const double> probabilities, std::size_t target);

/// Picks `target` positions, each with its given probability, by pivotal sampling in a random
/// order. The probabilities must be below 1 and add up to `target`.
std::vector<std::uint32_t> pivotal_sample(std::span<const double> probabilities, std::size_t target,
                                          Random& random);

}  // namespace subsum::detail
