#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>

namespace subsum::detail {

/// Exact facts about one metric over every row, kept beside the bins.
struct Totals {
  double rounded_sum = 0;
  double residue = 0;    ///< What rounding took from `rounded_sum`.
  double magnitude = 0;  ///< The sum of absolute values.
  double min = std::numeric_limits<double>::infinity();
  double max = -std::numeric_limits<double>::infinity();
  std::uint64_t nulls = 0;

  [[nodiscard]] double sum() const { return rounded_sum + residue; }
  [[nodiscard]] bool has_values() const { return min <= max; }

  void add(double value) {
    add_to_sum(value);
    magnitude += std::abs(value);
    min = std::min(min, value);
    max = std::max(max, value);
  }

  void add(const Totals& other) {
    add_to_sum(other.rounded_sum);
    residue += other.residue;
    magnitude += other.magnitude;
    min = std::min(min, other.min);
    max = std::max(max, other.max);
    nulls += other.nulls;
  }

 private:
  // Knuth's two-sum, so that 1e15 does not swallow the 0.4s around it.
  void add_to_sum(double value) {
    const double sum = rounded_sum + value;
    const double absorbed = sum - rounded_sum;
    residue += (rounded_sum - (sum - absorbed)) + (value - absorbed);
    rounded_sum = sum;
  }
};

}  // namespace subsum::detail
