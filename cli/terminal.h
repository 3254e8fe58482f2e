#pragma once

#include <cstddef>
#include <optional>
#include <string_view>

namespace subsum::cli {

/// The value of an environment variable, or "" if it is not set.
const char* environment_value(const char* name);

/// The columns that standard output has room for: COLUMNS if that is set, or else those of its
/// terminal. Empty for a pipe or a file.
std::optional<std::size_t> output_width();

/// The columns of the terminal on standard output or standard error, or 100 if there is none.
std::size_t terminal_width();

/// True if the user's locale is UTF-8.
bool terminal_has_unicode();

/// The columns of a terminal that printable UTF-8 text takes.
std::size_t display_width(std::string_view text);

}  // namespace subsum::cli
