#pragma once

#include <cmath>
#include <optional>
#include <span>

#include "sketch/bin_index.h"
#include "sketch/contents.h"
#include "sketch/features.h"
#include "sketch/window.h"

namespace subsum::detail {

/// Up to kBlockRows valid rows, with packed keys.
struct Block {
  std::span<const std::uint64_t> words;
  std::span<const PackedKey> keys;  ///< Empty when every key is an integer, held in `words`.
  std::span<const MetricColumn> metrics;

  [[nodiscard]] PackedKey key(std::size_t row) const {
    return keys.empty() ? PackedKey{words[row], {}} : keys[row];
  }

  [[nodiscard]] std::optional<double> metric(std::size_t index, std::size_t row) const {
    const MetricColumn& column = metrics[index];
    if (!column.nulls.empty() && column.nulls[row] != 0) return std::nullopt;
    return column.values[row];
  }
};

/// The streaming algorithm: count the rows that have a bin, pool those that have none, and halve
/// the workspace whenever it fills. Callers validate the rows.
class Engine {
 public:
  using Metrics = std::span<const std::optional<double>>;

  explicit Engine(Contents contents);

  /// The plain path, which defines what `add_batch` must do.
  void add_row(std::span<const Value> key, Metrics metrics, std::optional<Time> time);

  /// The fast path. It leaves the same state as `add_row` on each row, bit for bit.
  void add_batch(const Batch& batch, std::size_t rows);

  /// Adds settled contents with the same schema, without sampling.
  void absorb(Contents other);

  void add_skipped(std::uint64_t rows) { contents_.skipped += rows; }

  /// Sets the limits, and reduces the workspace if it is now over-full.
  void set_limits(std::size_t bins, std::optional<double> resolution);

  /// A copy of the contents that accounts for the rows in the open window.
  [[nodiscard]] Contents settled() const;

  /// The settled contents, reduced to the bin limit.
  [[nodiscard]] Contents reduced() const;

  /// The bins lack the rows in the open window.
  [[nodiscard]] const Contents& contents() const { return contents_; }

 private:
  template <typename MetricAt>
  [[nodiscard]] double row_size(MetricAt metric_at) const {
    double size = 1;
    for (std::size_t metric = 0; metric < scales_.size(); ++metric) {
      size += std::abs(metric_at(metric).value_or(0)) * scales_[metric];
    }
    return size;
  }

  [[nodiscard]] bool full() const { return contents_.bins.size() >= workspace_; }

  void add_packed(PackedKey key, Metrics metrics, double weight);
  double admit(Time time);
  void advance_landmark(std::int64_t landmark);
  void add_hit(std::size_t bin, Metrics metrics, double weight);
  void add_miss(PackedKey key, Metrics metrics, double weight, double size);
  void close_window();
  [[nodiscard]] bool can_afford_balancing() const;
  void reduce_if_full();
  void halve(bool balance);

  // The steps of the fast path, in blocks.cpp.
  std::size_t add_block(const Block& block);
  void load_metrics(const Block& block, std::size_t row);
  void count_hits(const Block& block, Probed& probed);
  std::size_t add_misses(const Block& block, const Probed& probed);
  void add_hits(const Block& block, const Probed& probed, std::size_t rows);
  void add_totals(const Block& block, std::size_t rows);

  Contents contents_;
  std::size_t workspace_;
  std::uint64_t rows_at_reduction_ = 0;
  BinIndex index_;
  Window window_;
  std::vector<double> scales_;  // Fixed between reductions, as the window's width is.
  KeyPacker packer_;
  std::vector<std::optional<double>> row_metrics_;  // One row of a block.
};

}  // namespace subsum::detail
