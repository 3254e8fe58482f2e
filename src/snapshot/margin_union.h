#pragma once

#include <map>

#include "sketch/margins/cell_table.h"
#include "sketch/margins/projection.h"

namespace subsum::detail {

/// A part's tables for a union's margins, by their columns.
using PartTables = std::map<ColumnSet, Contents>;

/// Takes a part's whole pairs, and a table for each of the columns. Its bins stand in for the
/// values that its margins lack.
PartTables take_tables(CodedContents& part, std::span<const std::size_t> columns);

/// Adds up the margins of a union's parts.
class MarginUnion {
 public:
  /// The first part decides which pairs there can be.
  explicit MarginUnion(PartTables&& first);

  /// A pair that the tables lack is summed from the part's bins if they are exact, and else
  /// dropped.
  void add(PartTables tables, const CodedContents& part);

  /// Whole margins, and a list for each other column.
  std::vector<Margin> finish(const Outline& all) &&;

 private:
  std::map<ColumnSet, CellTable> tables_;
};

}  // namespace subsum::detail
