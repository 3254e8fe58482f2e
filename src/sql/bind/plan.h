#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "sql/bind/types/expr.h"
#include "sql/syntax/tree.h"

namespace subsum::detail::sql {

using RelationPtr = std::shared_ptr<const Relation>;

/// What a FROM clause reads.
struct Source {
  enum Kind : std::uint8_t {
    kSketch,
    kLookup,     ///< The lookup table at `lookup`.
    kRelation,   ///< The result of another query.
    kRecursion,  ///< The latest rows of the recursive query that is being run.
    kJoin,
  };

  Kind kind = kSketch;
  std::size_t id = 0;  ///< Unique in the query. Columns refer to their source by it.
  std::size_t lookup = 0;
  RelationPtr relation = {};

  std::vector<Source> sides = {};
  syntax::JoinKind join = syntax::JoinKind::kInner;
  ExprPtr on = {};

  /// Calls `visit` for this source and each one inside it.
  template <typename Visit>
  void for_each(const Visit& visit) const {
    visit(*this);
    for (const Source& side : sides) side.for_each(visit);
  }
};

struct OutputColumn {
  std::string name = {};         ///< What an outer query calls it.
  std::string label = {};        ///< What a result calls it.
  std::string_view source = {};  ///< How it was written.
  Type type = {};
  bool is_estimate = false;
};

/// One step of a bound query. A SELECT that aggregates is two: a kGroup, and a kSelect over it.
struct Relation {
  enum Kind : std::uint8_t {
    kSelect,
    kGroup,      ///< Its columns are its `items`, the number of the set, and its `aggregates`.
    kCompound,   ///< `operations` stand between the `parts`.
    kRecursive,  ///< The same, where the later parts read the relation itself.
    kValues,     ///< `items` has the rows, one after another.
  };

  Kind kind = kSelect;
  std::vector<OutputColumn> columns = {};

  /// Its FROM has the sketch itself. As a kGroup it is stage one. As a kSelect it cannot be run,
  /// since a sketch has no rows, and must become part of the query that reads it.
  bool is_over_rows = false;
  bool is_from_sketch = false;  ///< Its rows come from the sketch, at any depth.

  std::optional<Source> from = {};
  ExprPtr where = {};
  Exprs items = {};

  bool is_distinct = false;
  Exprs order = {};
  std::vector<Direction> directions = {};
  ExprPtr limit = {};
  ExprPtr offset = {};

  Exprs aggregates = {};
  std::vector<std::vector<bool>> sets = {};  ///< For each grouping set, the items that it has.

  std::vector<RelationPtr> parts = {};
  std::vector<std::string> operations = {};

  /// Calls `visit` for each expression that says which rows it reads and how they are grouped.
  template <typename Visit>
  void for_each_row_expression(const Visit& visit) const {
    if (from) {
      from->for_each([&](const Source& source) {
        if (source.on) visit(source.on);
      });
    }
    if (where) visit(where);
    for (const ExprPtr& item : items) visit(item);
  }
};

/// True if the aggregate is one that stage one answers as a linear form.
inline bool is_linear(const Expr& aggregate) {
  return !aggregate.shape.is_distinct &&
         is_one_of(aggregate.name, {"count", "sum", "total", "avg"});
}

}  // namespace subsum::detail::sql
