#pragma once

#include <cmath>

#include "subsum/snapshot.h"

namespace subsum::detail::sql {

/// `left + factor * right`, for estimates with independent errors. The distances to the bounds are
/// added in quadrature, each side by itself, which keeps their skew.
inline Estimate plus(const Estimate& left, double factor, const Estimate& right) {
  const double value = left.value + factor * right.value;
  const double down = factor * (right.value - (factor < 0 ? right.high : right.low));
  const double up = factor * ((factor < 0 ? right.low : right.high) - right.value);
  return {value, left.variance + factor * factor * right.variance,
          value - std::hypot(left.value - left.low, down),
          value + std::hypot(left.high - left.value, up)};
}

}  // namespace subsum::detail::sql
