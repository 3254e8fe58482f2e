#pragma once

#include <array>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "study/groupings.h"

namespace subsum::study {

inline constexpr std::array kLevels{0.8, 0.95, 0.99};

/// Sets of keys that are judged together: some subsets of some groupings.
struct Subsets {
  struct Part {
    Grouping grouping;
    std::vector<std::uint32_t> subsets;
    bool is_one_slice = false;  ///< As in KeyDependence. True for a GROUP BY.
  };
  std::string name;
  std::vector<Part> parts;
};

/// Twenty disjoint random subsets (fewer if they do not fit), each of keys whose chances of being
/// in a sketch of this size add up to about `expected_bins`.
Subsets random_subsets(const Dataset& data, std::size_t bins, double expected_bins);

/// The heaviest key and the 10th heaviest, each asked for both as a filter and as a row of `top`.
Subsets heavy_keys(const Dataset& data);

/// The subsets whose number of rows is within a range of shares of all rows.
Subsets subsets_of(std::string name, const Dataset& data, std::vector<Grouping> groupings,
                   Shares shares = {});

struct Coverage {
  std::string subsets;
  std::string statistic;
  std::array<double, kLevels.size()> covered{};  ///< The share of intervals that held the truth.
  std::array<double, kLevels.size()> error{};  ///< Its standard error, from the spread over seeds.

  /// The median over subsets of the 95% interval's mean half-width, divided by 1.96 times the true
  /// RMS error. 1 is ideal.
  double width = 0;
};

/// Judges the intervals of the sketches built with seeds 0 to `seeds` - 1. A ratio with no matching
/// bin has no estimate, and is left out.
std::vector<Coverage> measure_coverage(const Dataset& data, std::span<const Subsets> subsets,
                                       std::uint64_t seeds,
                                       const std::function<Sketch(std::uint64_t)>& build);

}  // namespace subsum::study
