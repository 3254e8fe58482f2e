#pragma once

#include <span>

#include "estimate/estimator.h"
#include "sql/sqlite/database.h"
#include "sql/syntax/tokens.h"

namespace subsum::detail {

/// Fills `database` with the keys of the bins and with the lookup tables, then makes it read-only.
/// Only what `statement` may read is loaded, and its comparisons are adjusted to the column types.
/// Metrics are not columns at all, so SQLite itself rejects any use that was not rewritten.
void load_tables(Database& database, const Estimator& estimator, std::span<const Table> tables,
                 Tokens& statement);

/// The key columns that some tokens may read, ascending.
std::vector<std::size_t> keys_read(const Schema& schema, TokenSpan tokens);

}  // namespace subsum::detail
