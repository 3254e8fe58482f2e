#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "estimate/interval_side.h"

namespace subsum::detail::sql {

/// Balancing keeps the totals of prefixes far better than independent draws would, but a sketch
/// does not record how well. The other prefixes show it, since most of them have not changed.
///
/// `ratios` are their squared excesses, each over its variance under independent draws. This gives
/// a factor on such variances that is high enough with 99% confidence, or 1 if they show nothing.
inline double observed_variance_factor(std::vector<double> ratios) {
  constexpr double kLeastFactor = 0.25;  // A heuristic, since prefixes are not all alike.
  const auto normal = [](double tail) { return IntervalSide{1}.distance(tail); };
  // The share of a distribution that is surely below the median of so many draws from it.
  const double below = 0.5 - normal(0.01) / (2 * std::sqrt(static_cast<double>(ratios.size())));
  if (!(below > 0)) return 1;
  const auto median = ratios.begin() + std::ssize(ratios) / 2;
  std::ranges::nth_element(ratios, median);
  return std::clamp(*median / std::pow(normal((1 - below) / 2), 2), kLeastFactor, 1.0);
}

}  // namespace subsum::detail::sql
