#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>

namespace subsum::detail {

/// The position of `name` among the values that an option takes. Throws a UsageError that lists
/// them.
std::size_t choice(std::string_view option, std::string_view name,
                   std::span<const std::string_view> names);

/// Folds ASCII letters only, as SQLite does for names.
std::string lower_case(std::string_view text);

/// The position of `name`, in any letter case.
std::optional<std::size_t> find_name(std::span<const std::string> names, std::string_view name);

/// The names separated by commas, or "none".
std::string list_names(std::span<const std::string> names);

}  // namespace subsum::detail
