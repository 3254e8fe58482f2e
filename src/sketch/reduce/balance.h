#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "sketch/reduce/blocks.h"
#include "sketch/reduce/features.h"
#include "sketch/state/contents.h"

namespace subsum::detail {

/// Picks `target` positions in `light`, each with exactly its given probability, such that the
/// one- and two-column totals of the scaled picks stay close to those of all. Records how close in
/// `contents.imbalances`. The probabilities must be below 1 and add up to `target`.
///
/// Many bins are balanced in blocks, on all cores. Tests may say how many. The method, and why it
/// is unbiased, are in docs/method.md.
std::vector<std::uint32_t> balanced_sample(Contents& contents, std::span<const std::uint32_t> light,
                                           std::span<const double> probabilities,
                                           std::size_t target, Effort effort,
                                           std::optional<std::size_t> block_count = {});

}  // namespace subsum::detail
