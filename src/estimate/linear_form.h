#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "estimate/range.h"
#include "sketch/state/columns/margin_shape.h"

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

/// What is known of a group's rows beyond what holds for the whole sketch. Each list has a number
/// for each lane, or is empty if nothing is known.
struct GroupLimits {
  /// The steps of the strata, or of the parts of a union, that its keys can be in.
  std::vector<double> steps = {};

  /// The exact totals of some rows that include all of its own.
  std::vector<double> totals = {};

  /// The share that those parts have in a union's imbalances.
  std::vector<double> shares = {};

  /// The range of an aggregate's argument on them, if that reads only keys.
  std::optional<Range> values = {};

  /// Likewise, the range of its sum over any of them.
  std::optional<Range> sums = {};

  /// Adds what is known of other rows, to describe both together.
  void unite(const GroupLimits& other);

  /// Adds what else is known of the same rows.
  void narrow(const GroupLimits& other);
};

/// Unites `more` with `all`, which is empty at first.
inline void include(std::optional<GroupLimits>& all, const GroupLimits& more) {
  if (all) {
    all->unite(more);
  } else {
    all = more;
  }
}

/// A weighted sum of the bins' quantities, plus a constant. Every question is reduced to one.
struct LinearForm {
  struct Term {
    std::uint32_t bin;  ///< Or any other entry of a View.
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

  /// What calibrating the bins' extras adds to the value. See `View::extra_factor`.
  double correction = 0;

  std::shared_ptr<const GroupLimits> limits = {};

  /// How far rows may move it, if they lie elsewhere in their time buckets than at the start. It is
  /// not carried into sums of forms.
  Range slack = {};

  /// Its weights are derivatives at the estimates, as a ratio's are, so they only hold near them.
  bool is_linearised = false;

  /// The unweighted sum of `quantity` over `bins`, which must be ascending and may repeat.
  static LinearForm sum(Quantity quantity, std::span<const std::uint32_t> bins);

  /// Adds `factor` times `other`.
  void add(const LinearForm& other, double factor);

  /// The same for just its constant, correction and limits. `is_first` says that no form with lost
  /// weights has been added before.
  void add_constants(const LinearForm& other, double factor, bool is_first);
};

/// What is known about how a question picks and weights keys. Knowing more narrows intervals.
struct KeyDependence {
  /// The key columns that membership and weights can depend on, ascending.
  std::vector<std::size_t> columns;

  /// Those of them in which all of a group's keys, kept or lost, have the same value.
  std::vector<std::size_t> fixed = {};

  ColumnCuts cuts = {};

  /// False for a figure that is made of several groups.
  bool is_one_group = true;

  [[nodiscard]] bool is_one_slice() const { return !columns.empty() && fixed == columns; }
};

}  // namespace subsum::detail
