#pragma once

#include <optional>
#include <string>
#include <vector>

#include "sql/session.h"

namespace subsum::detail::sql {

/// For a Grouping. Each item of `by` may have an alias, or else is named by its `source`. It sums
/// `metric`, or counts rows.
syntax::Statement grouping_statement(std::vector<syntax::Item> by,
                                     std::optional<syntax::Item> where,
                                     const std::optional<std::string>& metric);

/// The sketch's rows that pass a filter, in groups.
struct Grouping {
  /// It borrows the session.
  Grouping(Session& session, const syntax::Statement& statement);

  std::vector<OutputColumn> columns;
  std::vector<std::vector<Cell>> keys;  ///< In SQL's order.
  std::vector<const LinearForm*> forms;
  KeyDependence dependence;
  const View* view;
  ExprPtr cut;         ///< A kCut, if a limit gives the forms slack.
  LinearForm missing;  ///< The total of a group that is not among them.
};

/// The total of a group that has no entry. It is exactly 0 if there are no limits, since no group
/// is then missing.
LinearForm missing_group(const std::optional<GroupLimits>& limits, Quantity quantity);

/// A column of the sketch by its exact name, whatever SQL would make of that.
syntax::Item column_item(const std::string& name);

}  // namespace subsum::detail::sql
