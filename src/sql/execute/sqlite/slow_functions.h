#pragma once

#include <span>
#include <string_view>

#include "subsum/table.h"

struct sqlite3_value;

namespace subsum::detail::sql {

/// One of SQLite's functions that can work far longer than it takes to read its arguments. No call
/// can be interrupted, so those must be checked first.
struct SlowFunction {
  const char* name;
  int arguments;  ///< -1 for any number.

  /// Throws UsageError if the call could take too long. Returns true if it could take a while.
  bool (*check)(std::span<sqlite3_value*> values);

  /// For those that are often called on every row: the same function, for values that are not NULL.
  Cell (*direct)(std::span<const std::string_view> texts) = nullptr;
};

std::span<const SlowFunction> slow_functions();

}  // namespace subsum::detail::sql
