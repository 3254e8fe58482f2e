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

/// The ways of grouping some bins whose totals a balanced sample should preserve: by nothing, by
/// one column, by two, and by ranges of a column with many values. A group is called a slice.
struct Features {
  struct Feature {
    std::optional<Columns> columns;  ///< Empty for ranges, which queries cannot recognise.
    std::uint32_t first_slice = 0;
    std::uint32_t end_slice = 0;
  };

  /// Groups `bins`, which have the given chances of surviving. They are renumbered as items, so
  /// that similar keys are next to each other.
  Features(const Contents& contents, std::span<const std::uint32_t> bins,
           std::span<const double> probabilities, Effort effort);

  /// The number of one- and two-column features.
  static std::size_t count_for(std::size_t columns);

  [[nodiscard]] std::span<const std::uint32_t> slices_of(std::size_t item) const {
    return {slices.data() + item * width, width};
  }

  /// A group expected to keep fewer bins than this is too small to balance. Each feature lumps
  /// those into one more slice, of no importance.
  double smallest_slice;

  std::vector<Feature> list;
  std::size_t width = 0;              ///< The number of features that have any slice.
  std::vector<std::uint32_t> slices;  ///< `width` for each item.
  std::vector<float> importance;      ///< Of each slice.
  std::vector<double> expected;       ///< The bins that each slice is expected to keep.
  std::vector<std::uint32_t> order;   ///< Each item's position in `bins`.
};

}  // namespace subsum::detail
