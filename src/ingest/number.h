#pragma once

#include <optional>
#include <string_view>

namespace subsum::detail {

/// True for the words that stand for a missing number, such as NA and NULL, and for no text.
bool means_null(std::string_view text);

/// The value of a decimal number such as -12, 3.5 or 1e6, if it is within a metric's range.
std::optional<double> parse_number(std::string_view text);

}  // namespace subsum::detail
