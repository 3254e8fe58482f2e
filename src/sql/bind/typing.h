#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "sql/bind/number_text.h"
#include "sql/sqlite/database.h"
#include "sql/syntax/tokens.h"

namespace subsum::detail {

/// A column of spelled values, and the SQL type that they are given. See docs/sql.md.
struct TypedColumn {
  TypedColumn(std::string column_name, std::vector<std::optional<std::string_view>> column_values);

  /// Its definition in CREATE TABLE.
  [[nodiscard]] std::string definition() const;

  [[nodiscard]] Cell cell(std::size_t row) const;

  std::string name;
  std::vector<std::optional<std::string_view>> values;

  bool is_text = false;    ///< False only if every value can become a number and print back.
  bool has_words = false;  ///< Some value is not a number at all.
  bool has_codes = false;  ///< Some number has leading zeros.
  bool has_booleans = false;
  bool is_time = false;  ///< Its values are compared as the instants that they start at.
  Equality equality = Equality::kKeepsZeros;
};

/// Defines the collations and the function that typed columns and comparisons use.
void define_typing(Database& database);

/// Makes comparisons mean the same whichever values happen to be in the sample. A column compared
/// for equality with a code such as '007' becomes text, so that 7 does not match. A column of text
/// is ordered by value against a number, and by bytes against a string.
void adjust_comparisons(Tokens& tokens, std::span<TypedColumn* const> columns);

}  // namespace subsum::detail
