#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace subsum::detail {

/// Some bins that are drawn together, with one threshold.
struct Allocation {
  std::vector<std::uint32_t> members;
  std::vector<double> sizes;
  std::size_t target = 0;
};

/// Divides `target` bins among the bins' strata. Each of S strata gets at least target / 2S, or all
/// that it has. Those that would get well over that anyway are drawn together, from what is left.
std::vector<Allocation> allocate_bins(std::span<const std::uint32_t> strata,
                                      std::span<const double> sizes, std::size_t target);

}  // namespace subsum::detail
