#pragma once

#include <optional>
#include <string>
#include <vector>

#include "sql/syntax/tokens.h"

namespace subsum::detail {

/// The clauses of a SELECT whose FROM names the sketch, each without its keyword.
struct Select {
  struct Item {
    Tokens expression;
    std::optional<Token> alias;
    std::string name;  ///< The alias, or else the expression as it was typed.
  };

  Tokens with;  ///< Everything before SELECT.
  bool distinct = false;
  std::vector<Item> items;
  Tokens from;  ///< With the table of bins in place of `sketch`.
  Tokens where;
  Tokens group_by;
  Tokens having;
  Tokens order_by;
  Tokens limit;

  std::string sketch_alias;  ///< What the query calls the sketch, in lower case.
  bool has_join = false;

  /// The name, in lower case, if `tokens` are just a column that may belong to the sketch.
  [[nodiscard]] std::optional<std::string> sketch_column(TokenSpan tokens) const;

  /// A statement with this one's WITH and FROM.
  [[nodiscard]] std::string selecting(std::string_view columns) const;
};

/// Splits a statement whose syntax is valid. Empty if it is not a SELECT from the sketch. Throws
/// UsageError for a shape that a sketch cannot answer.
std::optional<Select> split_select(TokenSpan statement);

/// " KEYWORD sql", or nothing if there is no sql.
std::string clause(std::string_view keyword, std::string_view sql);

}  // namespace subsum::detail
