#pragma once

#include <span>
#include <string>
#include <vector>

namespace subsum::detail {

/// The position of each `wanted` column among an input's `present` ones. An exact match wins over
/// one in another letter case. Throws UsageError, listing the columns, if there is none or two.
std::vector<std::size_t> locate_columns(std::span<const std::string> wanted,
                                        std::span<const std::string> present,
                                        const std::string& input);

}  // namespace subsum::detail
