#include "terminal.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <clocale>
#include <cstdlib>
#include <cwchar>

#include "base/text/names.h"
#include "base/text/utf8.h"

namespace subsum::cli {

std::size_t terminal_width() {
  for (const int descriptor : {STDOUT_FILENO, STDERR_FILENO}) {
    winsize size{};
    if (ioctl(descriptor, TIOCGWINSZ, &size) == 0 && size.ws_col > 0) return size.ws_col;
  }
  return 100;
}

bool terminal_has_unicode() {
  for (const char* name : {"LC_ALL", "LC_CTYPE", "LANG"}) {
    const char* value = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): nothing sets any.
    if (value != nullptr && *value != '\0')
      return detail::lower_case(value).find("utf") != std::string::npos;
  }
  return false;
}

std::size_t display_width(std::string_view text) {
  if (std::ranges::all_of(text, [](char byte) { return (byte & 0x80) == 0; })) return text.size();
  static const locale_t utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
  const locale_t previous = uselocale(utf8);
  std::size_t width = 0;
  while (!text.empty()) {
    const auto [code, size] = detail::first_character(text);
    const int characters = wcwidth(static_cast<wchar_t>(code));
    width += characters < 0 ? 1 : static_cast<std::size_t>(characters);
    text.remove_prefix(std::max<std::size_t>(size, 1));
  }
  uselocale(previous);
  return width;
}

}  // namespace subsum::cli
