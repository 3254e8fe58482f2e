#pragma once

#include <algorithm>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "base/random.h"
#include "sketch/keys/key.h"

namespace subsum::detail {

/// Tuned. Narrower windows lose less accuracy, but cost more insertions and reductions.
constexpr double kWindowsPerThreshold = 4;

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
/// row that carries the total past t/U, for a uniform U. Most rows then cost an addition and a
/// comparison, and there is a fair pick at every moment, so a snapshot can close the window early
/// and keep the total exact.
struct Pool {
  /// The total size at which the window closes. A row this large gets a bin directly, so with a
  /// width of 0 nothing is pooled.
  double width = 0;
  double total = 0;      ///< The size of the pooled rows.
  double next_pick = 0;  ///< The row that takes the total past this becomes the pick.
  double stretch = 1;    ///< The next 1/U, drawn one pick early to hide its latency.
  double pick_size = 0;

  [[nodiscard]] bool empty() const { return total == 0; }
  [[nodiscard]] bool full() const { return total >= width; }

  /// The inverse of the pick's probability.
  [[nodiscard]] double scale() const { return total / pick_size; }

  /// While the total stays below this, a row only needs to be added to it.
  [[nodiscard]] double limit() const { return std::min(next_pick, width); }

  /// Pools up to `rows` rows of size 1 at once, staying below the limit. Returns how many it
  /// pooled.
  std::ptrdiff_t pass_unit_rows(std::ptrdiff_t rows) {
    // Subtracting 1e-3 stops one row short when the limit is a whole number of rows away.
    const auto room = static_cast<std::ptrdiff_t>(std::min(limit() - total - 1e-3, 1e9));
    const std::ptrdiff_t passed = std::clamp<std::ptrdiff_t>(room, 0, rows);
    total += static_cast<double>(passed);
    return passed;
  }

  /// Pools a row. Returns true if it is the new pick, which the caller must then keep.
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

struct Window : Pool {
  HeldRow pick;
};

}  // namespace subsum::detail
