#include "ingest/number.h"

#include <fast_float/fast_float.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "sketch/contents.h"
#include "sketch/names.h"

namespace subsum::detail {

bool means_null(std::string_view text) {
  constexpr std::array<std::string_view, 8> kWords{"",     "na",   "n/a", "#n/a",
                                                   "null", "none", "nan", "\\n"};
  return std::ranges::count(kWords, lower_case(text)) > 0;
}

std::optional<double> parse_number(std::string_view text) {
  double value = 0;
  const auto [end, error] = fast_float::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  if (std::abs(value) <= kMaxMagnitude) return value;
  return std::nullopt;
}

}  // namespace subsum::detail
