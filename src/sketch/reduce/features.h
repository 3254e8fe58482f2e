#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "sketch/state/contents.h"

namespace subsum::detail {

/// How much work a balanced reduction puts in.
enum class Effort : std::uint8_t {
  kQuick,     ///< During the stream, where the threshold is low and reductions are many.
  kThorough,  ///< For storage.
};

/// A slice that expects fewer bins than this gets less importance, because balancing can do little
/// for it.
constexpr double kFullSlice = 8;

/// A feature is a way of grouping bins whose totals a balanced sample should preserve: by nothing,
/// by one column, by two or three, or by ranges of a column with many values. A slice is the set of
/// bins with one value of a feature.
struct Features {
  struct Feature {
    /// Empty for ranges and triples, whose imbalance is not kept.
    std::optional<FeatureColumns> columns;
    std::uint32_t first_slice = 0;
    std::uint32_t end_slice = 0;

    /// Tuned: whether its slices' totals are too many to stay in the cache.
    [[nodiscard]] bool is_large() const { return end_slice - first_slice > 16384; }
  };

  /// Groups `bins`, which have the given probabilities of surviving. They are renumbered as items,
  /// and with kThorough similar keys get neighbouring numbers.
  Features(const Contents& contents, std::span<const std::uint32_t> bins,
           std::span<const double> probabilities, Effort effort);

  /// The number of one- and two-column features.
  static std::size_t count_for(std::size_t columns);

  [[nodiscard]] std::span<const std::uint32_t> slices_of(std::size_t item) const {
    return {slices.data() + item * width, width};
  }

  /// A slice expected to keep fewer bins than this is too small to balance. Each feature lumps
  /// those into one extra slice, whose importance is 0.
  double smallest_slice;

  std::vector<Feature> list;
  std::size_t width = 0;              ///< The number of features that have any slice.
  std::vector<std::uint32_t> slices;  ///< Each item's `width` slices, item after item.
  std::vector<float> importance;      ///< Each slice's weight in balancing.
  std::vector<double> expected;       ///< The bins that each slice is expected to keep.
  std::vector<std::uint32_t> order;   ///< Each item's position in `bins`.
};

}  // namespace subsum::detail
