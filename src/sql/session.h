#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "sql/bind/binder.h"
#include "sql/rewrite/executor.h"

namespace subsum::detail::sql {

/// Everything that one query needs, from its parameters to its database.
struct Session {
  /// It borrows all but `poll`. `placeholders` are the parameters that the SQL has.
  Session(const Snapshot& snapshot, double confidence, std::span<const Table> tables,
          const Parameters& parameters, std::span<const syntax::Node> placeholders,
          std::function<void()> poll);

  Calendar calendar;
  Budget budget;
  Catalog catalog;
  Binder binder;
  Executor executor;
};

/// The sketch's rows that pass a filter, in groups.
struct Grouping {
  /// Each item of `by` may have an alias, or else is named by its `source`. It sums `metric`, or
  /// counts rows. It borrows the session.
  Grouping(Session& session, std::vector<syntax::Item> by, std::optional<syntax::Item> where,
           const std::optional<std::string>& metric);

  std::vector<OutputColumn> columns;
  std::vector<std::vector<Cell>> keys;  ///< In SQL's order.
  std::vector<const LinearForm*> forms;
  KeyDependence dependence;
  const View* view;
  LinearForm missing;  ///< The total of a group that is not among them.
};

/// The total of a group that has no entry. It is exactly 0 if there are no limits, since no group
/// is then missing.
LinearForm missing_group(const std::optional<GroupLimits>& limits, Quantity quantity);

/// A column of the sketch by its exact name, whatever SQL would make of that.
syntax::Item column_item(const std::string& name);

Result::Column::Type public_type(const Type& type);

}  // namespace subsum::detail::sql
