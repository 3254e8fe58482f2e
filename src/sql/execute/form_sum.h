#pragma once

#include <map>
#include <set>
#include <tuple>

#include "estimate/linear_form.h"
#include "estimate/selection.h"

namespace subsum::detail::sql {

/// An aggregate of one group.
struct Leaf {
  LinearForm form;
  const KeyDependence* dependence;

  /// A key is in at most one group of a grouping, unless a join repeats it.
  std::size_t grouping;
  std::size_t group;
  std::size_t aggregate;

  bool is_listed;     ///< Its grouping has terms, so it is one of several.
  bool needed_a_bin;  ///< As in `Selection`.

  [[nodiscard]] auto id() const { return std::tuple(grouping, group, aggregate); }
  [[nodiscard]] bool is_exact() const { return form.lost_weights.empty(); }

  /// `shown` has the shares for a figure of a listed group.
  [[nodiscard]] Selection selection(const Selection& shown) const {
    return is_listed ? Selection{needed_a_bin, shown.low_share, shown.high_share} : Selection();
  }
};

/// Adds up the linear forms of some aggregates.
class FormSum {
 public:
  void add(const Leaf& leaf, double factor);

  [[nodiscard]] KeyDependence dependence(bool may_span_groups) const;

  /// The sum, as a leaf of no particular group, and with no dependence.
  [[nodiscard]] Leaf total() &&;

 private:
  using Weights = std::map<Quantity, Range>;

  Leaf total_{};
  std::map<std::size_t, std::map<std::size_t, Weights>> groupings_;
  std::set<std::size_t> columns_;
  bool is_one_slice_ = true;
  std::optional<std::vector<std::size_t>> fixed_;  // In every leaf.
};

}  // namespace subsum::detail::sql
