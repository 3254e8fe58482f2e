#pragma once

#include <span>

struct sqlite3_value;

namespace subsum::detail::sql {

/// One of SQLite's functions that can work far longer than it takes to read its arguments. No call
/// can be interrupted, so those must be checked first.
struct SlowFunction {
  const char* name;
  int arguments;  ///< -1 for any number.

  /// Throws UsageError if the call could take too long. Returns true if it could take a while.
  bool (*check)(std::span<sqlite3_value*> values);
};

std::span<const SlowFunction> slow_functions();

}  // namespace subsum::detail::sql
