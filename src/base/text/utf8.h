#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "subsum/error.h"

namespace subsum::detail {

/// The first character of some text. `size` is 0 if it does not start with valid UTF-8.
struct Character {
  char32_t code = 0;
  std::size_t size = 0;
};

Character first_character(std::string_view text);

/// Without the spaces, tabs and no-break spaces at either end.
std::string_view trimmed(std::string_view text);

/// True for control characters and for the marks that reorder text.
bool is_control(char32_t code);

/// A value for a message: printable, in single quotes, and cut short if it is long.
std::string excerpt(std::string_view text);

}  // namespace subsum::detail
