#pragma once

#include <algorithm>

namespace subsum::detail {

/// A closed range of numbers, with interval arithmetic.
struct Range {
  double low = 0;
  double high = 0;
};

inline Range exactly(double value) { return {value, value}; }

inline Range operator+(Range left, Range right) {
  return {left.low + right.low, left.high + right.high};
}

inline Range operator*(Range left, Range right) {
  const auto [low, high] = std::minmax(
      {left.low * right.low, left.low * right.high, left.high * right.low, left.high * right.high});
  return {low, high};
}

inline Range operator-(Range left, Range right) {
  return {left.low - right.high, left.high - right.low};
}

inline Range hull(Range left, Range right) {
  return {std::min(left.low, right.low), std::max(left.high, right.high)};
}

inline Range overlap(Range left, Range right) {
  return {std::max(left.low, right.low), std::min(left.high, right.high)};
}

}  // namespace subsum::detail
