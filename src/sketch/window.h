#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "sketch/key.h"
#include "sketch/random.h"

namespace subsum::detail {

/// Pools rows that found no bin. One of them, picked in proportion to its size, will stand for
/// them all.
///
/// The pick is a reservoir sample that skips ahead: after a pick at total t, the next one is the
/// row that carries the total past t/U. Most rows then cost an addition and a comparison, and
/// there is a fair pick at every moment, so a snapshot can close the window early and keep the
/// total exact.
struct Window {
  double width = 0;  ///< It closes at this total. A row this large skips it; so 0 pools nothing.
  double total = 0;
  double next_pick = 0;

  // The picked row.
  std::uint64_t word = 0;
  std::string bytes;
  std::vector<std::optional<double>> metrics;
  double weight = 1;
  double size = 0;

  [[nodiscard]] bool empty() const { return total == 0; }
  [[nodiscard]] PackedKey key() const { return {word, bytes}; }

  /// A row that leaves the total below this needs nothing but that addition.
  [[nodiscard]] double limit() const { return std::min(next_pick, width); }

  /// Adds at once as many of `rows` rows of size 1 as stay below the limit, and returns how many.
  std::ptrdiff_t pass_unit_rows(std::ptrdiff_t rows) {
    const double room = std::clamp(limit() - total - 1, 0.0, static_cast<double>(rows));
    const auto passed = static_cast<std::ptrdiff_t>(room);
    total += static_cast<double>(passed);
    return passed;
  }

  /// Adds a row, and returns true if it is now the pick. The caller then fills in its values.
  bool offer(PackedKey key, double row_size, Random& random) {
    total += row_size;
    if (total <= next_pick) return false;
    next_pick = total / random.uniform();
    word = key.word;
    if (key.bytes.empty()) {
      bytes.clear();
    } else {
      bytes = key.bytes;
    }
    size = row_size;
    return true;
  }

  void clear() { total = next_pick = 0; }
};

}  // namespace subsum::detail
