#pragma once

#include <unordered_map>
#include <vector>

#include "estimate/estimator.h"
#include "sql/bind/plan.h"
#include "sql/execute/groups/entry_classes.h"

namespace subsum::detail::sql {

/// Finds what one margin, or the strata, tell of the groups of a GROUP BY that needs the bins.
///
/// It keeps only the conditions and the terms that read the view's columns alone. The entries that
/// pass them hold all of a group's rows, and perhaps more.
class LimitScan {
 public:
  /// It borrows the group and the views. With a `filter`, it is of the rows that pass that too.
  LimitScan(const Relation& group, ExprPtr filter, const View& view, const Views& views);

  ExprPtr filter;
  const View& view;
  ExprPtr where;
  std::vector<std::size_t> terms;  ///< Positions among the relation's items.

  /// The caller prepares it. It gives the terms.
  ClassScan rows;

  [[nodiscard]] bool is_of_use() const { return filter ? reads_filter_ : where || !terms.empty(); }

  void run(Database& database, Arguments outer);

  /// For the group of a grouping set that has these values for the relation's items.
  [[nodiscard]] GroupLimits limits_of(std::size_t set, const KeyDependence& dependence,
                                      std::span<const Cell> values) const;

  /// Notes that the query has found this group. Its limits cannot be asked for afterwards.
  void mark_found(std::size_t set, std::span<const Cell> values);

  /// What holds for any group that has not been found. Empty if there can be none.
  [[nodiscard]] std::optional<GroupLimits> limits_of_missing(const KeyDependence& dependence) const;

 private:
  struct KeyHash {
    std::size_t operator()(const std::vector<Cell>& key) const;
  };

  [[nodiscard]] bool knows_groups() const;
  [[nodiscard]] std::vector<Cell> key_of(std::size_t set, std::span<const Cell> values) const;
  [[nodiscard]] GroupLimits with_others(const GroupLimits* found,
                                        const KeyDependence& dependence) const;

  const Relation& relation_;
  const Views& views_;
  bool reads_filter_ = false;
  bool has_failed_ = false;
  std::vector<std::unordered_map<std::vector<Cell>, GroupLimits, KeyHash>> by_set_;
  std::optional<GroupLimits> all_;
};

/// True if the expression reads no key column that the view lacks.
bool fits_view(const ExprPtr& expr, const View& view);

}  // namespace subsum::detail::sql
