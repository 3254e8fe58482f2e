#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

namespace subsum::detail {

/// A compensated sum: it carries its rounding error, so that small terms are not lost beside a
/// large one.
struct Sum {
  double rounded = 0;
  double residue = 0;

  [[nodiscard]] double value() const { return rounded + residue; }

  void add(double term) {  // Knuth's two-sum.
    const double sum = rounded + term;
    const double absorbed = sum - rounded;
    residue += (rounded - (sum - absorbed)) + (term - absorbed);
    rounded = sum;
  }

  void add(const Sum& other) {
    add(other.rounded);
    residue += other.residue;
  }

  void scale(double factor) {
    rounded *= factor;
    residue *= factor;
  }
};

/// Exact facts about one metric over every row, kept beside the bins. All but `min` and `max` are
/// weighted by decay.
struct Totals {
  Sum sum;
  Sum nulls;
  double magnitude = 0;  ///< The sum of absolute values.
  double min = std::numeric_limits<double>::infinity();
  double max = -std::numeric_limits<double>::infinity();

  [[nodiscard]] bool has_values() const { return min <= max; }
  [[nodiscard]] bool has_nulls() const { return nulls.rounded > 0; }

  void add(double value, double weight = 1) {
    sum.add(weight * value);
    magnitude += weight * std::abs(value);
    min = std::min(min, value);
    max = std::max(max, value);
  }

  void add(const Totals& other) {
    sum.add(other.sum);
    nulls.add(other.nulls);
    magnitude += other.magnitude;
    min = std::min(min, other.min);
    max = std::max(max, other.max);
  }

  void scale(double factor) {
    sum.scale(factor);
    nulls.scale(factor);
    magnitude *= factor;
  }
};

}  // namespace subsum::detail
