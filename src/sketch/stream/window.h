#pragma once

#include <algorithm>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "base/random.h"
#include "sketch/keys/key.h"

namespace subsum::detail {

/// A copy of one row.
class HeldRow {
 public:
  std::vector<std::optional<double>> metrics;
  double weight = 1;

  void set(const PackedKey& key, std::span<const std::optional<double>> values, double row_weight) {
    key_ = key;
    if (key.ref.is_long()) long_text_.assign(key.ref.long_text(), key.ref.long_size());
    metrics.assign(values.begin(), values.end());
    weight = row_weight;
  }

  [[nodiscard]] PackedKey key() const {
    const auto text = std::bit_cast<std::uintptr_t>(long_text_.data());
    return {{key_.ref.is_long() ? text : key_.ref.head, key_.ref.tail}, key_.word};
  }

 private:
  PackedKey key_{};
  std::string long_text_;
};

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
  double stretch = 1;  ///< The next 1/U. It is drawn a pick early, so that no row waits for it.
  double pick_size = 0;
  HeldRow pick;

  [[nodiscard]] bool empty() const { return total == 0; }
  [[nodiscard]] bool full() const { return total >= width; }

  /// The inverse of the pick's probability.
  [[nodiscard]] double scale() const { return total / pick_size; }

  /// A row that leaves the total below this needs nothing but that addition.
  [[nodiscard]] double limit() const { return std::min(next_pick, width); }

  /// Adds at once as many of `rows` rows of size 1 as stay below the limit, and returns how many.
  std::ptrdiff_t pass_unit_rows(std::ptrdiff_t rows) {
    // The margin is for a limit that is a whole number of rows away, which must not be reached.
    const auto room = static_cast<std::ptrdiff_t>(std::min(limit() - total - 1e-3, 1e9));
    const std::ptrdiff_t passed = std::clamp<std::ptrdiff_t>(room, 0, rows);
    total += static_cast<double>(passed);
    return passed;
  }

  /// Adds a row, and returns true if it is now the pick, which the caller then sets.
  bool offer(double size, Random& random) {
    total += size;
    if (total <= next_pick) return false;
    next_pick = total * stretch;
    draw_stretch(random);
    pick_size = size;
    return true;
  }

  void draw_stretch(Random& random) { stretch = 1 / random.uniform(); }

  void clear() { total = next_pick = 0; }
};

}  // namespace subsum::detail
