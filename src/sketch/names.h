#pragma once

#include <array>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "subsum/sketch.h"

namespace subsum::detail {

/// In the order of the enumeration.
inline constexpr std::array<std::string_view, 4> kReductionNames{"balanced", "splitting",
                                                                 "priority", "misra-gries"};

/// The position of `name` among the values that an option takes. Throws a UsageError that lists
/// them.
std::size_t choice(std::string_view option, std::string_view name,
                   std::span<const std::string_view> names);

inline Reduction reduction_named(std::string_view name) {
  return static_cast<Reduction>(choice("reduction", name, kReductionNames));
}

/// Folds ASCII letters only, as SQLite does for names.
std::string lower_case(std::string_view text);

/// The position of `name`, in any letter case.
std::optional<std::size_t> find_name(std::span<const std::string> names, std::string_view name);

/// As above, but throws a UsageError that lists the known names.
std::size_t key_position(const Schema& schema, std::string_view name);
std::size_t metric_position(const Schema& schema, std::string_view name);

/// What questions call the key columns: without a time unit, or with "_unit" if that would clash.
std::vector<std::string> query_names(std::span<const std::string> keys);

/// The names separated by commas, or "none".
std::string list_names(std::span<const std::string> names);

/// For messages: "keys a, b; metrics c".
std::string describe(const Schema& schema);

}  // namespace subsum::detail
