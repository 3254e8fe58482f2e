#pragma once

#include "sketch/state/contents.h"

namespace subsum::detail {

/// How much of its margins a sketch keeps.
struct MarginRoom {
  std::size_t cells;
  std::size_t longest_list;
  std::size_t largest_pair;

  /// For a file or a snapshot.
  static MarginRoom stored(const Contents& contents);

  /// For a worker's partial state, which must not lose what the merge of all of them could keep.
  static MarginRoom passed_on(const Contents& contents);
};

/// The most values that a column's table holds in memory before it is sampled.
std::size_t column_capacity(std::size_t margin_limit);

/// The heaviest cells of a table that estimates every value, as many as a union lists.
Margin as_longest_list(Margin margin, Random random);

/// Replaces the margins by whole columns, lists and whole pairs that fit in the room. If the bins
/// are exact it takes the margins from them, so call it before they are reduced.
void choose_margins(Contents& contents, const MarginRoom& room);

}  // namespace subsum::detail
