#pragma once

#include <functional>
#include <span>

#include "sql/bind/binder.h"
#include "sql/execute/executor.h"
#include "sql/execute/sqlite/guarding.h"

namespace subsum::detail::sql {

/// Everything that one query needs, from its parameters to its database. It must be made and used
/// within `guarded_if_needed`.
struct Session {
  /// It borrows all but `poll`. `placeholders` are the parameters that the SQL has. If it is given
  /// a statement, it can bind no other.
  Session(const Snapshot& snapshot, const syntax::Statement* statement, double confidence,
          std::span<const Table> tables, const Parameters& parameters,
          std::span<const syntax::Node> placeholders, std::function<void()> poll);

  /// What binding and running have found to say.
  std::vector<std::string> take_notes();

  Locale locale;
  Budget budget;
  std::shared_ptr<const Estimator> estimator;
  Catalog catalog;
  Binder binder;
  Executor executor;
};

Result::Column::Type public_type(const Type& type);

}  // namespace subsum::detail::sql
