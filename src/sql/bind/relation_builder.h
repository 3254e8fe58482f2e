#pragma once

#include <span>
#include <vector>

#include "sql/bind/plan.h"

namespace subsum::detail::sql {

/// Builds relations out of bound ones, and numbers their sources.
class RelationBuilder {
 public:
  std::size_t new_id() { return ++last_id_; }

  /// A kSelect of all the columns of `input`.
  Relation select_all(const RelationPtr& input);

  /// Splits a kSelect with aggregates into a kGroup, and itself over that. `late` are further
  /// expressions over the groups, which are changed in place like its items and its order.
  void group(Relation& select, const Exprs& terms, std::span<const std::vector<std::size_t>> sets,
             std::span<ExprPtr* const> late);

  /// The distinct rows of a kSelect. One over the sketch's rows can be run after this.
  RelationPtr distinct(Relation select);

  /// The rows of a kSelect that meet `condition`, which may have window functions.
  Relation qualified(Relation select, const ExprPtr& condition);

  /// One row if a kSelect over the sketch's rows has any, and else none.
  RelationPtr any_row(Relation select);

 private:
  // A kSelect over `inner`, which takes over its order, limit and DISTINCT. `extra` is one more
  // expression to pass through, or a null pointer.
  Relation wrapped(Relation inner, ExprPtr& extra);

  std::size_t last_id_ = 0;
};

/// Sets the types of a relation's columns from its items.
RelationPtr finished(Relation relation);

}  // namespace subsum::detail::sql
