#pragma once

#include <string>

#include "../arguments.h"

namespace subsum::cli {

std::string man_page(const Help& command);
std::string bash_completion(const Help& command);
std::string zsh_completion(const Help& command);

/// `text` with a backslash before each of the `special` characters.
inline std::string escaped(std::string_view text, std::string_view special) {
  std::string result;
  for (const char letter : text) {
    if (special.find(letter) != std::string_view::npos) result += '\\';
    result += letter;
  }
  return result;
}

}  // namespace subsum::cli
