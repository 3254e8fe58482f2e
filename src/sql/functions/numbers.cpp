#include <algorithm>
#include <array>
#include <cmath>

#include "sql/functions/functions.h"
#include "sql/functions/order.h"
#include "subsum/error.h"

namespace subsum::detail::sql {
namespace {

// It has the sign of the dividend.
Cell remainder_of(Arguments arguments) {
  const auto* dividend = std::get_if<std::int64_t>(&arguments.front());
  const auto* divisor = std::get_if<std::int64_t>(&arguments.back());
  if (dividend != nullptr && divisor != nullptr && *divisor != 0)
    return *divisor == -1 ? 0 : *dividend % *divisor;
  if (dividend == nullptr && std::abs(number_in(arguments[0]).value_or(0)) >= 0x1p63)
    throw UsageError("% needs numbers of at most 18 digits; take the last ones with right(k, 18)");
  const double rest =
      std::fmod(number_in(arguments[0]).value_or(0), number_in(arguments[1]).value_or(0));
  return std::isnan(rest) ? Cell() : rest;
}

Cell round_to_digits(Arguments arguments) {
  const std::int64_t digits = std::clamp<std::int64_t>(integer_in(arguments[1]), -300, 300);
  const double value = number_in(arguments[0]).value_or(0);
  const double unit = std::pow(10.0, static_cast<double>(std::abs(digits)));
  if (digits >= 0) return std::abs(value * unit) < 0x1p52 ? std::round(value * unit) / unit : value;
  const double rounded = std::round(value / unit) * unit;
  return std::holds_alternative<std::int64_t>(arguments[0]) ? without_point(rounded) : rounded;
}

Cell round_to_even(Arguments arguments) {
  const auto* real = std::get_if<double>(&arguments.front());
  return real != nullptr ? std::nearbyint(*real) : arguments[0];
}

// The first argument is the order of text. NULLs are skipped.
template <int kSign>
Cell extreme(Arguments arguments) {
  const auto order = static_cast<TextOrder>(integer_in(arguments[0]));
  Cell best;
  for (const Cell& cell : arguments.subspan(1)) {
    if (!is_null(cell) && (is_null(best) || kSign * compare_cells(cell, best, order) > 0))
      best = cell;
  }
  return best;
}

}  // namespace

std::span<const Function> number_functions() {
  static constexpr std::array kFunctions{
      Function{"remainder", remainder_of},      Function{"round", round_to_digits},
      Function{"round_to_even", round_to_even}, Function{"greatest", extreme<1>, true},
      Function{"least", extreme<-1>, true},
  };
  return kFunctions;
}

}  // namespace subsum::detail::sql
