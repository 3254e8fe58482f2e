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
  MarginShape shape;
  Contents table;

  /// It is kept for one of `Outline::named_margins`, and takes no room from the usual ones.
  bool is_named = false;

  /// Unless it is whole, it goes by the values of this column, which has its key's own bucket. Each
  /// cell has the gap of its value, so a value whose gap is 0 has all its cells, exactly.
  std::size_t listed = shape.columns.front();

  /// Only the heaviest values have cells, and the sketch's bins answer for the others. Otherwise
  /// the table estimates every value.
  bool is_list = false;

  /// Of a list: for each lane, the greatest magnitude among the values that were left out.
  std::vector<double> ceilings = {};
  bool has_certain_ceilings = false;

  /// In a union, a whole margin of one column may tell of the parts that have rows of each cell.
  /// Each lane has their greatest step as its `gap`, and their share of the squared steps as
  /// `seen`.
  Lanes parts = {};

  /// True if it has every value, exactly.
  [[nodiscard]] bool is_whole() const { return !is_list && table.exact(); }

  /// True if it is usual, has its keys' own buckets, and is whole or of one column.
  [[nodiscard]] bool is_plain() const {
    return !is_named && shape.buckets.empty() && (is_whole() || shape.columns.size() == 1);
  }
};

}  // namespace subsum::detail
