#pragma once

#include <span>
#include <string_view>

#include "sql/functions/cells.h"

namespace subsum::detail::sql {

using Arguments = std::span<const Cell>;

/// One of our scalar functions. The binder has checked the number of its arguments, and calls it
/// itself if they are all constants. Otherwise SQLite calls it, as `subsum__name`.
struct Function {
  std::string_view name;
  Cell (*body)(Arguments);
  bool takes_nulls = false;  ///< If not, any NULL argument makes the result NULL.

  Cell operator()(Arguments arguments) const;
};

std::span<const Function> all_functions();
const Function& function_named(std::string_view name);

// The parts of `all_functions`, one for each file.
std::span<const Function> reading_functions();
std::span<const Function> order_functions();
std::span<const Function> number_functions();
std::span<const Function> text_functions();
std::span<const Function> pattern_functions();
std::span<const Function> time_functions();
std::span<const Function> hierarchy_functions();

}  // namespace subsum::detail::sql
