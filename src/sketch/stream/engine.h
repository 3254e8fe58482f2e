#pragma once

#include <optional>
#include <span>

#include "sketch/keys/bin_index.h"
#include "sketch/keys/key_packer.h"
#include "sketch/reduce/features.h"
#include "sketch/state/contents.h"
#include "sketch/stream/pending_values.h"
#include "sketch/stream/window.h"

namespace subsum::detail {

/// The streaming algorithm: count the rows that have a bin, pool those that have none, and halve
/// the workspace whenever it fills. Callers validate the rows.
class Engine {
 public:
  using Metrics = std::span<const std::optional<double>>;

  explicit Engine(Contents contents);

  /// The plain path, which defines what `add_batch` must do.
  void add_row(std::span<const Value> key, Metrics metrics, const std::optional<Time>& time);

  /// The fast path. It leaves the same state as `add_row` on each row, bit for bit.
  void add_batch(const Batch& batch, std::size_t rows);

  /// Adds flushed contents with the same schema, without sampling.
  void absorb(Contents other);

  void add_skipped(std::uint64_t rows) { contents_.skipped += rows; }

  /// Sets the limits, and reduces the workspace if it is now over-full.
  void set_limits(std::size_t bins, std::optional<double> resolution);

  /// The contents after a flush, which accounts for the pending rows: those in the open window, and
  /// those whose values are not yet in the totals.
  [[nodiscard]] Contents flushed() const&;
  [[nodiscard]] Contents flushed() &&;

  /// The flushed contents, reduced to the bin limit.
  [[nodiscard]] Contents reduced() const;

  /// Not flushed: the bins lack the rows in the open window, and the totals may lack the latest
  /// rows.
  [[nodiscard]] const Contents& contents() const { return contents_; }

 private:
  friend class BlockAdder;

  [[nodiscard]] double row_size(Metrics metrics) const;
  [[nodiscard]] bool full() const { return contents_.bins.size() >= workspace_; }

  bool add_packed(const PackedKey& key, Metrics metrics, double weight);
  double weigh_row_at(Time time);
  void advance_landmark(std::int64_t landmark);
  void add_miss(const PackedKey& key, Metrics metrics, double weight, double size);
  void close_window();
  void flush();
  [[nodiscard]] bool can_afford_balancing() const;
  void reduce_if_full();
  void halve(bool balance);

  Contents contents_;
  std::size_t workspace_;
  std::uint64_t rows_at_reduction_ = 0;
  BinIndex index_;
  Window window_;
  std::vector<double> size_scales_;     // Fixed between reductions, like the window's width.
  std::vector<PendingValues> pending_;  // For each metric.
  KeyPacker packer_;
  std::vector<std::optional<double>> row_metrics_;  // One row of a block.
};

}  // namespace subsum::detail
