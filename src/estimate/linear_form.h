#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "estimate/range.h"

namespace subsum::detail {

/// Something that every bin has an unbiased estimate of.
struct Quantity {
  enum Kind : std::uint8_t {
    kRows,    ///< The number of rows.
    kSum,     ///< The sum of a metric.
    kValues,  ///< The number of rows in which a metric is not NULL.
    kNulls,   ///< The number of rows in which a metric is NULL.
  };
  Kind kind = kRows;
  std::uint32_t metric = 0;

  friend auto operator<=>(const Quantity&, const Quantity&) = default;
};

/// A weighted sum of the bins' quantities, plus a constant. Every question is reduced to one.
struct LinearForm {
  struct Term {
    std::uint32_t bin;
    Quantity quantity;
    double weight;
  };

  /// The range of weights that a lost key's `quantity` could have, if the key belongs to the group.
  struct LostKeyWeights {
    Quantity quantity;
    Range range;
  };

  std::vector<Term> terms;  ///< Ascending by bin. A bin and quantity may repeat.
  std::vector<LostKeyWeights> lost_weights;
  double constant = 0;

  /// The unweighted sum of `quantity` over `bins`, which must be ascending and may repeat.
  static LinearForm sum(Quantity quantity, std::span<const std::uint32_t> bins);

  /// Adds `factor` times `other`.
  void add(const LinearForm& other, double factor);
};

/// What is known about how a question picks and weights keys. Knowing more narrows intervals.
struct KeyDependence {
  /// The key columns that membership and weights can depend on, ascending.
  std::vector<std::size_t> columns;

  /// True if all of a group's keys, kept or lost, have the same values in those columns.
  bool is_one_slice = false;
};

}  // namespace subsum::detail
