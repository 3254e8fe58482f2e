#pragma once

#include <span>
#include <vector>

#include "sketch/state/outline.h"

namespace subsum::detail {

struct Margin;

/// Everything that a sketch knows, in the form that takes more rows.
struct Contents : Outline {
  /// These have no bins.
  Contents(Schema columns, const Options& options);
  explicit Contents(Outline outline);

  Bins bins;

  /// Empty while the bins are exact, since every margin then follows from them.
  std::vector<Margin> margins;

  /// Sets the gaps of the last `count` bins, which are new: their keys may have lost earlier rows.
  void note_gaps(std::size_t count, std::uint32_t stratum = Strata::kShared);
};

/// The totals for the values of some key columns. Each bin of its table is a cell.
struct Margin {
  std::vector<std::size_t> columns;  ///< Ascending. It has several only if it is whole.
  Contents table;

  /// Only the heaviest values have a cell, and the sketch's bins answer for the others. Otherwise
  /// the table estimates every value.
  bool is_list = false;

  /// Of a list: for each lane, the greatest magnitude among the values that were left out.
  std::vector<double> ceilings = {};
  bool has_certain_ceilings = false;

  /// True if it has every value, exactly.
  [[nodiscard]] bool is_whole() const { return !is_list && table.exact(); }

  [[nodiscard]] bool covers(std::span<const std::size_t> wanted) const {
    return std::ranges::includes(columns, wanted);
  }
};

}  // namespace subsum::detail
