#pragma once

#include <array>
#include <optional>
#include <span>
#include <vector>

#include "sketch/keys/bin_index.h"
#include "sketch/margins/listed_values.h"
#include "sketch/merge/owed_gaps.h"
#include "sketch/rows/block.h"
#include "sketch/rows/window.h"
#include "sketch/state/contents.h"

namespace subsum::detail {

/// What each row of a block adds to a cell, side by side as a cell has it. All tables share it.
struct Amounts {
  /// For the first `rows` rows of the block.
  void measure(const Block& block, std::size_t rows);

  /// The number of `sums` that a row or a cell has: its count, its metrics, and perhaps a 0.
  static std::size_t width_for(std::size_t metrics) { return (metrics + 2) / 2 * 2; }

  std::vector<double> sums;
  std::vector<double> nulls;  ///< One for each metric. Empty if the block has no NULL.
  std::vector<std::uint8_t> has_null;
  bool has_negligible = false;  ///< Some row has decayed too far to be given a cell.
};

/// A margin's table while rows arrive. Once it has a capacity, it is halved whenever it fills, as a
/// sketch's workspace is. No result depends on how the rows are cut into blocks.
class CellTable {
 public:
  explicit CellTable(Contents table);

  [[nodiscard]] std::size_t size() const { return table_.bins.size(); }

  /// Adds some of the block's rows from `first` on, at least one, and returns how many. The misses
  /// in `probed`, which count from `first`, are then those of the rows that had no cell.
  std::size_t add(const Block& block, std::size_t first, const Amounts& amounts, Probed& probed);

  /// Must be called before a table of several columns is sampled, or takes in one that is.
  void list_by(std::size_t place);

  /// Adds a table of the same columns, without sampling. Their errors may be correlated if it
  /// shares a random stream with this one, or with `lineage`.
  void absorb(Contents other, std::span<const std::uint64_t> lineage = {});

  void advance_landmark(std::int64_t landmark);

  /// The sketch's totals give the scales of the metrics, until the next call.
  void set_capacity(std::size_t cells, const Outline& sketch);

  /// With all its rows. Its totals are right only if all the rows came through `absorb`.
  [[nodiscard]] Contents flushed() &&;

 private:
  BinIndex& index() { return index_ ? *index_ : index_.emplace(table_.bins.keys); }

  template <std::size_t kWidth, std::size_t kColumns>
  void add_hits(const Block& block, std::size_t first, const Amounts& amounts, Probed& probed);
  template <std::size_t kWidth>
  void add_hits_of_width(const Block& block, std::size_t first, const Amounts& amounts,
                         Probed& probed);
  template <typename IsExempt>
  void add_misses(const Block& block, std::size_t first, const Amounts& amounts,
                  const Probed& probed, IsExempt is_exempt);
  void add_row(std::size_t cell, const Amounts& amounts, std::size_t row);
  [[nodiscard]] double* record(std::size_t cell) {
    return lines_.data()->numbers.data() + cell * stride_;
  }
  void start_records(std::size_t room);
  std::uint32_t append(const PackedKey& key);
  void close_window();
  void flush();
  void halve();

  // The cells from `flushed_cells_` on lack their gaps, and their lanes have only a window's pick.
  Contents table_;
  std::size_t flushed_cells_;
  std::size_t capacity_ = SIZE_MAX;
  std::vector<double> scales_;  // For those, 1 / probability. Later ones have 1.

  // Each of the first `records_` cells has a record of `stride_` numbers: the sums of what it has
  // been given since the last flush, and then a ref for each of its key's columns. So a hit joins
  // no text, and with one column it touches one line of the cache.
  struct alignas(64) Line {
    std::array<double, 8> numbers;
  };
  std::vector<Line> lines_;
  std::size_t records_ = 0;
  std::size_t stride_;
  std::vector<double> nulls_;  // Likewise since the last flush, for each cell and metric.

  std::optional<BinIndex> index_;
  OwedGaps owed_gaps_;
  std::optional<ListedValues> listed_;  // With it, the cells' own gaps are out of date.
  Window window_;
  std::vector<double> size_scales_;  // Fixed between reductions, like the window's width.
  std::vector<std::optional<double>> row_metrics_;
};

}  // namespace subsum::detail
