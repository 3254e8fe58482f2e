#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>

#include "sketch/rows/misses.h"
#include "sketch/stream/engine.h"

namespace subsum::detail {

/// The engine's fast path for one block: probe every row, place the misses in order, and then do
/// the arithmetic a column at a time. Each bin still gets its rows in order, so the sums are those
/// of the plain path.
class BlockAdder {
 public:
  BlockAdder(Engine& engine, const Block& block)
      : engine_(engine),
        bins_(engine.contents_.bins),
        index_(engine.index()),
        window_(engine.windows_.front()),
        block_(block) {}

  /// Returns the number of rows added: it stops after a row that fills the workspace.
  std::size_t run();

  /// After `run`: the rows that had no bin when it started.
  [[nodiscard]] std::span<const std::uint32_t> misses() const {
    return {probed_.miss_rows.data(), probed_.misses};
  }

 private:
  // Rows, each with the bin that it is to be added to.
  struct RowsAndBins {
    std::array<std::uint32_t, kBlockRows> rows;
    std::array<std::uint32_t, kBlockRows> bins;
    std::size_t size = 0;

    void add(std::uint32_t row, std::size_t bin) {
      rows[size] = row;
      bins[size++] = static_cast<std::uint32_t>(bin);
    }
  };

  template <bool kCounts>
  void check_hits();
  void turn_into_miss(std::size_t hit);
  template <typename SizeOf>
  std::size_t place_misses(SizeOf size_of);
  void add_miss(std::uint32_t row, double size);
  void close_window();
  void give_bin(std::uint32_t row, double scale);
  void fill_new_bins();
  void add_rows(const RowsAndBins& placed);
  void add_counts(const std::uint32_t* rows, std::span<const std::uint32_t> bins);
  void add_metrics(const std::uint32_t* rows, std::span<const std::uint32_t> bins);
  template <typename Weighted>
  void add_metrics(const std::uint32_t* rows, std::span<const std::uint32_t> bins,
                   Weighted weighted);
  void add_totals(std::size_t rows);

  Engine& engine_;
  Bins& bins_;
  BinIndex& index_;
  Window& window_;
  const Block& block_;
  Probed probed_;
  std::optional<Misses> misses_;
  RowsAndBins first_rows_;                 // The row that started each new bin.
  std::array<double, kBlockRows> scales_;  // 1 / probability for each of those rows.
  RowsAndBins later_rows_;                 // Further rows of the new bins.
};

}  // namespace subsum::detail
