#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "base/text/names.h"
#include "subsum/sketch.h"

namespace subsum::detail {

/// In the order of the Reduction enumeration.
inline constexpr std::array<std::string_view, 4> kReductionNames{"balanced", "splitting",
                                                                 "priority", "misra-gries"};

inline Reduction reduction_named(std::string_view name) {
  return static_cast<Reduction>(choice("reduction", name, kReductionNames));
}

struct Outline;

/// These take any letter case, and throw a UsageError that lists the known names.
std::size_t key_position(const Outline& sketch, std::string_view name);
std::uint32_t metric_position(const Outline& sketch, std::string_view name);

/// Throws UsageError if only some parts of a union have a column of this name.
void refuse_unshared(const Outline& sketch, std::string_view name);

/// The names that queries use for the key columns. A time unit is dropped, or becomes the suffix
/// "_unit" if two names would otherwise clash. A key among `plain` is a column's own name, as for a
/// KeyName.
std::vector<std::string> query_names(std::span<const std::string> keys,
                                     std::span<const std::string> plain = {});

/// For messages: "keys a, b; metrics c".
std::string describe(const Schema& schema);

}  // namespace subsum::detail
