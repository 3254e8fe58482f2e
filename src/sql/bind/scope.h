#pragma once

#include <functional>
#include <string>
#include <vector>

#include "sql/bind/plan.h"
#include "subsum/error.h"

namespace subsum::detail::sql {

struct Scope;

/// The edge of a subquery inside an expression. Outer values cross it as the subquery's arguments.
struct Boundary {
  std::size_t id;
  const Scope& outer;
  Exprs arguments = {};
};

/// A column that a FROM clause offers.
struct ScopeColumn {
  std::string table;  ///< This and the name are in lower case.
  std::string name;
  std::string label;

  /// Lazy, so that only the columns that are read get typed.
  std::function<ExprPtr()> value;

  bool needs_table = false;  ///< USING has merged it into another, which the bare name means.
  bool is_unshared = false;  ///< Some parts of a union lack it, so reading it is an error.
};

struct WithTables;

/// What a query can see of the queries around it.
struct Environment {
  WithTables* tables = nullptr;
  Boundary* boundary = nullptr;
};

/// What names mean in the clause that is being bound.
struct Scope {
  struct Alias {
    std::string name;  ///< In lower case.
    ExprPtr value;
    bool names_only_bounds = false;  ///< As "count(*)" does, in "count(*)_low".
  };

  Environment environment;
  const syntax::Select* select = nullptr;
  std::vector<ScopeColumn> columns = {};
  std::vector<Alias> aliases = {};
  bool is_over_rows = false;
  bool is_from_sketch = false;
  bool is_in_aggregate = false;

  /// In HAVING and later, the terms of GROUP BY. An aggregate's alias hides any other column there.
  const Exprs* group_terms = nullptr;

  /// The value of a name, here or in a query around this one; or a null pointer. Throws UsageError
  /// if it is ambiguous.
  [[nodiscard]] ExprPtr find(std::span<const std::string> parts) const;

  [[nodiscard]] ExprPtr find_alias(const std::string& name) const;

  /// The column of this scope's FROM, or a null pointer.
  [[nodiscard]] const ScopeColumn* find_column(std::span<const std::string> parts) const;

  /// Every name in reach, for suggestions.
  [[nodiscard]] std::vector<std::string> names() const;

 private:
  [[nodiscard]] ExprPtr find_here(std::span<const std::string> parts) const;
  [[nodiscard]] ExprPtr find_bound(std::span<const std::string> parts) const;
};

}  // namespace subsum::detail::sql
