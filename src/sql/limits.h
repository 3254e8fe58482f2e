#pragma once

#include <cstddef>

#include "subsum/error.h"

namespace subsum::detail::sql {

// What a query may ask for. docs/sql.md states these.

constexpr std::size_t kMostSqlBytes = 1'000'000;

/// Brackets, calls, CASE and subqueries inside each other.
constexpr std::size_t kMostNesting = 64;

/// Operators in a row, as in a + b + c, counted with the nesting around them.
constexpr std::size_t kMostHeight = 1000;

/// Operators, calls and values in a query, once aliases and subqueries are written out.
constexpr std::size_t kMostNodes = 1'000'000;

[[noreturn]] inline void throw_too_large() {
  throw UsageError("the query is too large once its aliases and subqueries are written out");
}

/// SQLite's limit on the columns of a table or a subquery.
constexpr std::size_t kMostSqliteColumns = 2000;

constexpr std::size_t kMostGroupingSets = 256;
constexpr std::size_t kMostTextBytes = std::size_t{1} << 25;

/// Searching one text for another cannot be interrupted, and may take a step for each pair of their
/// bytes. Throws UsageError if that could be more than about a second.
inline void check_search(std::size_t text, std::size_t pattern) {
  constexpr std::size_t kMostSteps = std::size_t{1} << 29;
  if (text * pattern > kMostSteps)
    throw UsageError(
        "a text and the pattern to find in it are too long; the product of their "
        "lengths is over the limit of 2^29");
}

/// A query may use this much memory, and the second for each value or bin that it reads.
constexpr std::size_t kMemoryBytes = std::size_t{1} << 29;
constexpr std::size_t kMemoryBytesPerValue = 1000;

}  // namespace subsum::detail::sql
