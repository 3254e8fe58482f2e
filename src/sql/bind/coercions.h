#pragma once

#include <string>
#include <vector>

#include "sql/sqlite/database.h"
#include "sql/syntax/tokens.h"

namespace subsum::detail {

/// Defines the functions that coerced queries call.
void define_coercions(Database& database);

/// Keys are stored as text, which SQLite takes for false, and for greater than any number. So where
/// a query uses one of the `booleans` columns as a truth value, or compares the result of a
/// function of text with a number, this has the text read as what it spells. Names are in lower
/// case.
void coerce_text(Tokens& tokens, const std::vector<std::string>& booleans);

}  // namespace subsum::detail
