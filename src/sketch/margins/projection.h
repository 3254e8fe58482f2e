#pragma once

#include <memory>
#include <span>
#include <vector>

#include "sketch/keys/key_values.h"
#include "sketch/state/coded_contents.h"

namespace subsum::detail {

/// Key columns of a sketch, by their position, ascending.
using ColumnSet = std::vector<std::size_t>;

/// A table for a margin of these columns, with the sketch's totals and clock but no cell.
Contents empty_table(const Outline& sketch, const ColumnSet& columns);

/// Sums the bins over one of their columns, or two. The result has the sketch's steps.
Contents projected(const CodedContents& sketch, const ColumnSet& columns);

/// Sums a sketch's bins, or a margin's cells, over some of their columns.
class Projector {
 public:
  /// It borrows the sketch, and any margin.
  explicit Projector(const Contents& sketch);
  Projector(const Contents& sketch, const Margin& margin)
      : sketch_(&sketch), source_(&margin.table), columns_(margin.columns) {}

  /// The columns that it can keep.
  [[nodiscard]] const ColumnSet& columns() const { return columns_; }
  [[nodiscard]] bool covers(const ColumnSet& kept) const {
    return std::ranges::includes(columns_, kept);
  }

  [[nodiscard]] std::size_t size() const { return source_->bins.size(); }

  /// The number of distinct values of these columns, or any number above `most` if it is more.
  std::size_t count(const ColumnSet& kept, std::size_t most = SIZE_MAX);

  /// The result has the source's steps.
  Contents project(const ColumnSet& kept);

 private:
  const Numbering& numbered(std::size_t column);
  Numbering numbered(const ColumnSet& kept);

  const Contents* sketch_;
  const Contents* source_;
  ColumnSet columns_;
  // These are filled on first use. A large source numbers all its columns at once, on all cores.
  std::shared_ptr<const KeyValues> values_;
  std::vector<Numbering> by_column_;
};

/// Every source of exact totals that a sketch has: its bins if they are exact, and else its whole
/// margins, the smallest first.
std::vector<Projector> exact_sources(const Contents& sketch);

/// The first that has these columns, or a null pointer.
Projector* covering(std::span<Projector> sources, const ColumnSet& columns);

struct ColumnPair {
  std::size_t values;
  ColumnSet columns;
  Projector* source;
};

/// The pairs that some source has, with at most `largest` values. `columns` are in order of their
/// number of values, and only the first 16 are paired.
std::vector<ColumnPair> smallest_pairs_first(std::span<const std::size_t> columns,
                                             std::span<Projector> sources, std::size_t largest);

}  // namespace subsum::detail
