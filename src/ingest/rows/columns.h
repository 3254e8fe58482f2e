#pragma once

#include <span>
#include <string>
#include <vector>

namespace subsum::detail {

/// True if two column names differ at most in letter case and in spaces at their ends.
bool is_same_name(std::string_view left, std::string_view right);

bool has_name(std::span<const std::string> names, std::string_view name);

std::size_t count_present(std::span<const std::string> wanted,
                          std::span<const std::string> present);

/// For a message. A long list is cut short.
std::string list_columns(std::span<const std::string> names);

/// The position of a column among an input's `present` ones. An exact match wins over a loose one.
/// Throws UsageError if there is none or two. For none, it lists the columns, and then `hint`.
std::size_t locate_column(std::string_view name, std::span<const std::string> present,
                          const std::string& input, std::string_view hint = {});

std::vector<std::size_t> locate_columns(std::span<const std::string> wanted,
                                        std::span<const std::string> present,
                                        const std::string& input);

}  // namespace subsum::detail
