#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "sql/syntax/tree.h"

namespace subsum::detail::sql {

/// A tree, with the parameters that it has. Both borrow from the SQL.
template <typename Tree>
struct Parsed {
  Tree tree;
  std::vector<syntax::Node> parameters;
};

/// One query. These throw a UsageError that gives the place of a syntax error.
Parsed<syntax::Statement> parse_statement(std::string_view sql);

/// One expression, with an alias if `allows_alias`. Nothing if there are only spaces and comments.
Parsed<std::optional<syntax::Item>> parse_expression(std::string_view sql, bool allows_alias);

}  // namespace subsum::detail::sql
