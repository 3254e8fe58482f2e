#pragma once

#include <set>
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
  /// A group, by its grouping set and its values for the relation's items. Without those it is any
  /// group at all.
  struct Asked {
    const KeyDependence& dependence;
    std::optional<std::size_t> set = {};
    std::span<const Cell> values = {};
  };

  /// What a list has of a group's values in its listed column.
  struct Listing {
    std::vector<double> gaps;  ///< The greatest among those that it has.
    double others;             ///< The most that it may lack.
  };

  /// It borrows the group and the views. With a `filter`, it is of the rows that pass that too. An
  /// exact view also gives the range of an `argument` that it can work out.
  LimitScan(const Relation& group, const ExprPtr& filter, const ExprPtr& argument, const View& view,
            const Views& views);

  const View& view;
  ExprPtr where;
  Exprs operands;

  /// The caller prepares it. It gives the operands of the entries that pass `where`.
  ClassScan rows;

  /// True if the filter or the argument made a difference.
  [[nodiscard]] bool reads_aggregate() const { return reads_aggregate_; }
  [[nodiscard]] bool reads_group() const { return reads_where_ || !terms_.empty(); }

  void run(Database& database, Arguments outer);

  [[nodiscard]] GroupLimits limits_of(const Asked& group) const;

  /// The entries that pass, if the view is exact.
  [[nodiscard]] std::optional<std::span<const std::uint32_t>> passed_cells() const {
    return view.is_exact && !has_failed_ ? std::optional(std::span(passed_cells_)) : std::nullopt;
  }

  /// Only for a list.
  [[nodiscard]] Listing listing_of(const Asked& group) const;

  /// Every value that one of the relation's items can have, if it knows them.
  [[nodiscard]] std::optional<std::vector<Cell>> values_of(std::size_t term) const;

  /// Notes that the query has found this group. Its limits cannot be asked for afterwards.
  void mark_found(std::size_t set, std::span<const Cell> values);

  /// What holds for any group that has not been found. Empty if there can be none.
  [[nodiscard]] std::optional<GroupLimits> limits_of_missing(const KeyDependence& dependence) const;

 private:
  struct KeyHash {
    std::size_t operator()(const std::vector<Cell>& key) const;
  };

  template <typename Known>
  using ByGroup = std::vector<std::unordered_map<std::vector<Cell>, Known, KeyHash>>;

  void add_listed(std::span<const std::uint32_t> entries, std::span<const Cell> values);
  [[nodiscard]] bool knows_groups() const;
  [[nodiscard]] std::vector<Cell> key_of(std::span<const std::size_t> terms, std::size_t set,
                                         std::span<const Cell> values) const;
  [[nodiscard]] bool is_one_value(const Asked& group, std::span<const std::size_t> columns) const;

  const Relation& relation_;
  const Views& views_;
  std::vector<std::size_t>
      terms_;  // Positions among the relation's items. Their operands come first.
  bool reads_where_ = false;
  bool reads_aggregate_ = false;
  bool has_argument_ = false;
  bool has_failed_ = false;
  ByGroup<GroupLimits> by_set_;
  std::optional<GroupLimits> all_;
  std::vector<std::uint32_t> passed_cells_;
  std::vector<std::vector<Cell>> term_values_;

  // A list's `where` reads only the listed column, and its last operand is the rest of the test.
  std::vector<std::size_t> listed_terms_;
  double named_values_ = 0;
  std::set<std::uint32_t> listed_values_;
  ByGroup<std::vector<double>> gaps_by_set_;
  std::vector<double> all_gaps_;
};

/// True if the view's entries tell all that the expression needs of the key columns.
bool fits_view(const ExprPtr& expr, const View& view);

}  // namespace subsum::detail::sql
