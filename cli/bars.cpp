#include "bars.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "terminal.h"

namespace subsum::cli {

std::vector<std::string> draw_bars(std::span<const std::optional<Estimate>> estimates,
                                   std::size_t width) {
  double left = 0;
  double right = 0;
  for (const auto& estimate : estimates) {
    if (!estimate) continue;
    left = std::min(left, estimate->low);
    right = std::max(right, estimate->high);
  }
  const auto [sure, likely, possible] =
      terminal_has_unicode() ? std::array{"█", "▒", "░"} : std::array{"#", "=", "-"};
  std::vector<std::string> bars;
  for (const auto& estimate : estimates) {
    std::string& bar = bars.emplace_back();
    for (std::size_t character = 0; estimate && std::isnormal(right - left) && character < width;
         ++character) {
      const double middle = left + (right - left) * (static_cast<double>(character) + 0.5) /
                                       static_cast<double>(width);
      const auto reaches = [&](double end) {
        return middle >= std::min(0.0, end) && middle <= std::max(0.0, end);
      };
      const bool low = reaches(estimate->low);
      const bool high = reaches(estimate->high);
      bar += low && high ? sure : reaches(estimate->value) ? likely : low || high ? possible : " ";
    }
  }
  return bars;
}

}  // namespace subsum::cli
