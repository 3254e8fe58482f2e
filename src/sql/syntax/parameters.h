#pragma once

#include <map>
#include <span>
#include <string>
#include <string_view>

#include "subsum/query.h"

namespace subsum::detail {

/// SQL with a literal in place of each `?`, `?N` and `:name`. A value can never become SQL, and is
/// compared as the same literal would be. Throws UsageError if the two do not match up.
std::string bind_parameters(std::string_view sql, const Parameters& parameters);

}  // namespace subsum::detail
