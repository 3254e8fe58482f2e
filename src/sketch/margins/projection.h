#pragma once

#include <map>
#include <memory>
#include <span>
#include <vector>

#include "sketch/keys/key_values.h"
#include "sketch/state/coded_contents.h"

namespace subsum::detail {

/// A table for a margin of these columns, with the sketch's totals and clock but no cell.
Contents empty_table(const Outline& sketch, const ColumnSet& columns);

/// Sums the bins into the cells of a shape. The result has the sketch's steps.
Contents projected(const CodedContents& sketch, const MarginShape& shape);

/// A shape, with the number of cells that it has in some source.
struct SizedShape {
  std::size_t cells;
  MarginShape shape;
  class Projector* source;
};

/// Sums a sketch's bins, or a margin's cells, into the cells of any shape that they cover.
class Projector {
 public:
  /// It borrows the sketch, and any margin.
  explicit Projector(const Contents& sketch);
  Projector(const Outline& sketch, const Margin& margin)
      : sketch_(&sketch), source_(&margin.table), shape_(margin.shape) {}

  [[nodiscard]] const Outline& sketch() const { return *sketch_; }
  [[nodiscard]] const MarginShape& shape() const { return shape_; }
  [[nodiscard]] std::size_t size() const { return source_->bins.size(); }

  /// The number of cells, or any number above `most` if it is more.
  std::size_t count(const MarginShape& kept, std::size_t most = SIZE_MAX);

  /// The shape, with its times made just coarse enough to have at most so many cells.
  std::optional<SizedShape> coarse_enough(MarginShape kept, std::size_t most);

  /// The counted rows of each value of a column, in order of first appearance.
  const std::vector<double>& rows_by_value(std::size_t column);

  /// The number of cells of the heaviest values of one column: at most `values` of them, each with
  /// several rows and at least this share of all.
  std::size_t count_heavy(const MarginShape& kept, std::size_t column, std::size_t values,
                          double share);

  /// For each of the source's cells, its cell in the shape.
  Numbering numbered(const MarginShape& kept);

  /// The result has the source's steps.
  Contents project(const MarginShape& kept);

 private:
  struct Coarse {
    Dictionary values;
    Numbering numbering;
  };

  const Numbering& numbered(std::size_t column);
  const Coarse* coarse(const MarginShape& kept, std::size_t column);
  const Numbering& numbered(const MarginShape& kept, std::size_t column);

  const Outline* sketch_;
  const Contents* source_;
  MarginShape shape_;
  // These are filled on first use. A large source numbers all its columns at once, on all cores.
  std::shared_ptr<const KeyValues> values_;
  std::vector<Numbering> by_column_;
  std::map<std::size_t, std::vector<double>> rows_by_value_;
  std::map<std::pair<std::size_t, Bucket>, Coarse> coarse_;
};

/// The part of a margin that a shape keeps. Unless it is whole, that must have its listed column.
Margin projected(const Outline& sketch, const Margin& margin, const MarginShape& shape);

/// Gives each of the columns that has no plain margin one from the smallest whole margin with it.
void add_whole_columns(const Outline& sketch, std::span<const std::size_t> columns,
                       std::vector<Margin>& margins);

/// Every source of exact totals that a sketch has: its bins if they are exact, and else its whole
/// margins, the smallest first.
std::vector<Projector> exact_sources(const Contents& sketch);

/// The first that covers the shape, or a null pointer.
Projector* covering(std::span<Projector> sources, const MarginShape& shape);

/// A margin that is not whole, and gives this shape by the values of one of its columns.
const Margin* sampled_margin(const Contents& contents, const MarginShape& shape, bool is_named);

Margin whole_margin(const SizedShape& sized, bool is_named = false);

/// The finest that any source gives of these columns in at most so many cells.
std::optional<SizedShape> finest_whole(std::span<Projector> sources, const MarginShape& shape,
                                       std::size_t most);

/// The column by whose values a shape is listed when it has too many cells: that with the most
/// values. Times are made coarser instead, so it is empty if the shape has nothing else.
std::optional<std::size_t> column_to_list(Projector& source, const MarginShape& shape);

/// As much of a shape as stays whole in so many cells: all its columns with coarser times if that
/// is enough, and else fewer of them.
std::optional<SizedShape> whole_part(Projector& source, MarginShape shape, std::size_t most);

/// The pairs that some source has, with at most `largest` cells. `columns` are in order of their
/// number of values, and only the first `kMostPairedColumns` are paired.
constexpr std::size_t kMostPairedColumns = 16;
std::vector<SizedShape> smallest_pairs_first(std::span<const std::size_t> columns,
                                             std::span<Projector> sources, std::size_t largest);

inline MarginShape pair_of(std::size_t first, std::size_t second) {
  return {{std::min(first, second), std::max(first, second)}};
}

}  // namespace subsum::detail
