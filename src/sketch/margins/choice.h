#pragma once

#include "sketch/margins/projection.h"

namespace subsum::detail {

/// Each column is sure of this many cells, if there is room for all of them to be. One with no more
/// values is *small*.
constexpr std::size_t kReservedCells = 100;

/// The most values in a usual list: in a file, and in a union or a partial state.
constexpr std::size_t kLongestStoredList = 150;
constexpr std::size_t kLongestList = 1000;

/// How much of its margins a sketch keeps.
struct MarginRoom {
  std::size_t cells;  ///< Of all the usual margins.
  std::size_t longest_list;
  std::size_t largest_pair;
  std::size_t named_cells;  ///< Of each named one.

  /// For a file or a snapshot.
  static MarginRoom stored(const Contents& contents);

  /// For a worker's partial state, which must not lose what the merge of all of them could keep.
  static MarginRoom passed_on(const Contents& contents);
};

/// The most cells that a table holds in memory before it is sampled: that of a column or of a usual
/// list of several, and that of a named margin.
std::size_t column_capacity(std::size_t margin_limit);
inline std::size_t named_capacity(const Outline& sketch) { return 3 * sketch.named_limit(); }

/// A shape of one time key, in days if it is finer.
MarginShape by_days(MarginShape shape, const Outline& sketch);

/// True if it is one time key, in days or anything coarser.
bool is_by_days(const MarginShape& shape, const Outline& sketch);

/// The cells that a usual list of several columns needs for the heavy values of one of them.
std::size_t heavy_cells(Projector& source, const MarginShape& shape, std::size_t listed);

/// Replaces the margins by those that fit in the room. If the bins are exact it takes the margins
/// from them, so call it before they are reduced. A named margin that is lost is no longer asked
/// for.
void choose_margins(Contents& contents, const MarginRoom& room);

}  // namespace subsum::detail
