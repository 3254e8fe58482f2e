#include "base/text/numbers.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/text/names.h"
#include "base/text/utf8.h"

namespace subsum::detail {

std::optional<bool> boolean_in(std::string_view text) {
  const std::string word = text.size() <= 5 ? lower_case(text) : "";
  return word == "true" || word == "false" ? std::optional(word == "true") : std::nullopt;
}

bool means_null(std::string_view text) {
  constexpr std::array<std::string_view, 9> kWords{"",     "-",    "na",   "<na>", "n/a",
                                                   "#n/a", "null", "none", "\\n"};
  text = trimmed(text);
  return text.size() <= 4 && std::ranges::count(kWords, lower_case(text)) > 0;
}

std::string spell_real(double number) {
  if (std::isnan(number)) return "NaN";
  if (number == std::trunc(number) && std::abs(number) < 0x1p63)
    return std::to_string(static_cast<std::int64_t>(number));
  return fmt::format("{}", number);
}

std::string spell_float(float number) {
  return number == std::trunc(number) || std::isnan(number) ? spell_real(number)
                                                            : fmt::format("{}", number);
}

std::string_view without_trailing_zeros(std::string_view decimal) {
  if (decimal.find('.') == std::string_view::npos) return decimal;
  decimal = decimal.substr(0, decimal.find_last_not_of('0') + 1);
  return decimal.substr(0, decimal.size() - (decimal.ends_with('.') ? 1 : 0));
}

}  // namespace subsum::detail
