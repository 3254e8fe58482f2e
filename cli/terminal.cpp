#include "terminal.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <climits>
#include <clocale>
#include <cstdlib>
#include <cstring>
#include <cwchar>

namespace subsum::cli {
namespace {

std::optional<std::size_t> width_at(int descriptor) {
  winsize size{};
  if (ioctl(descriptor, TIOCGWINSZ, &size) != 0 || size.ws_col == 0) return std::nullopt;
  return size.ws_col;
}

}  // namespace

const char* environment_value(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

std::optional<std::size_t> output_width() {
  const auto asked = std::strtoul(environment_value("COLUMNS"), nullptr, 10);
  return asked > 0 && asked <= USHRT_MAX ? asked : width_at(STDOUT_FILENO);
}

std::size_t terminal_width() {
  return width_at(STDOUT_FILENO).value_or(width_at(STDERR_FILENO).value_or(100));
}

bool terminal_has_unicode() {
  for (const char* name : {"LC_ALL", "LC_CTYPE", "LANG"}) {
    const char* value = environment_value(name);
    if (*value != '\0') return strcasestr(value, "utf") != nullptr;
  }
  return false;
}

std::size_t display_width(std::string_view text) {
  if (std::ranges::all_of(text, [](char byte) { return (byte & 0x80) == 0; })) return text.size();
  static const locale_t utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
  const locale_t previous = uselocale(utf8);
  std::size_t width = 0;
  while (!text.empty()) {
    wchar_t code = 0;
    std::mbstate_t state{};
    const std::size_t size = std::mbrtowc(&code, text.data(), text.size(), &state);
    const bool is_valid = size > 0 && size <= text.size();
    const int columns = is_valid ? wcwidth(code) : 1;
    width += columns < 0 ? 1 : static_cast<std::size_t>(columns);
    text.remove_prefix(is_valid ? size : 1);
  }
  uselocale(previous);
  return width;
}

}  // namespace subsum::cli
