#pragma once

#include <span>
#include <string>
#include <string_view>

namespace subsum::detail::sql {

/// "; did you mean x?" for the nearest of `known`, or nothing if none is near.
std::string suggestion_for(std::string_view name, std::span<const std::string> known);

}  // namespace subsum::detail::sql
