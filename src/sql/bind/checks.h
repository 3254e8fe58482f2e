#pragma once

#include <span>

#include "sql/sqlite/database.h"
#include "sql/syntax/select.h"

namespace subsum::detail {

/// The tokens of the one query in `sql`. Throws UsageError if its syntax is wrong.
Tokens read_statement(Database& database, std::string_view sql);

/// Throws if a bare name could be a metric or a column of a joined table.
void check_ambiguous_metrics(const Select& select, const Schema& schema,
                             std::span<const Table> tables);

/// Throws if an aggregate or a window function is left after ours have become `variables`
/// variables. It would run over bins and pass for a figure about rows. SQLite is the judge, so
/// none can hide in a subquery.
void check_no_other_aggregates(Database& database, const Select& select, std::size_t variables);

}  // namespace subsum::detail
