#pragma once

#include <optional>
#include <variant>

#include "verbs.h"

namespace subsum::cli {

using Call = std::variant<BuildCall, QueryCall, TopCall, MergeCall, JoinCall, InfoCall>;

/// Empty if the arguments asked for help or the version, which has been printed. Throws UsageError.
std::optional<Call> parse_arguments(int count, const char* const* arguments);

}  // namespace subsum::cli
