#pragma once

#include <optional>
#include <span>

#include "sketch/keys/bin_index.h"
#include "sketch/keys/key_packer.h"
#include "sketch/margins/margin_tables.h"
#include "sketch/merge/owed_gaps.h"
#include "sketch/rows/block.h"
#include "sketch/rows/window.h"
#include "sketch/state/contents.h"
#include "sketch/state/strata.h"
#include "sketch/stream/pending_values.h"
#include "sketch/stream/row_buffer.h"

namespace subsum::detail {

/// The streaming algorithm: count the rows that have a bin, pool those that have none, and halve
/// the workspace whenever it fills. Callers validate the rows.
class Engine {
 public:
  using Metrics = std::span<const std::optional<double>>;

  explicit Engine(Contents contents);

  /// The plain path, which defines what `add_batch` must do.
  void add_row(std::span<const Value> key, Metrics metrics, const std::optional<Time>& time);

  /// The fast path, for the rows from `first` up to `end`. It leaves the same state as `add_row` on
  /// each row, bit for bit.
  void add_batch(const Batch& batch, std::size_t first, std::size_t end,
                 const DictionaryColumns& by_ids = {});

  /// For a sketch of one key column and nothing else. Adds `counts[i]` rows of each value, which
  /// are in order of first appearance. Unless the sketch is sure to stay exact, so that the order
  /// of the rows makes no other difference, it adds nothing and returns false.
  bool add_counts(const KeyColumn& values, std::span<const std::uint32_t> counts);

  /// Does what `add_row` does, but may hold the row back until there are enough for a batch.
  [[gnu::always_inline]] void buffer_row(std::span<const Value> key, Metrics metrics,
                                         const std::optional<Time>& time) {
    // A small sketch is spared the buffer's memory.
    if (contents_.rows < kBlockRows) return add_row(key, metrics, time);
    buffer_.add(key, metrics, time);
    if (buffer_.full()) add_buffered_rows();
  }

  enum class Overlap : std::uint8_t {
    kAny,
    kNone,  ///< No key has had rows in both, so none has lost any in the other.
  };

  /// Adds flushed contents with the same schema, without sampling. Of each limit, it takes the
  /// more generous. Throws Error, and changes nothing, if the two must not be added up.
  void absorb(Contents other, Overlap overlap = Overlap::kAny);

  /// The same, and then reduces the workspace if it is over-full.
  void merge(Contents other);

  /// The same for two sketches that are not just workers' parts of one, and so may share rows.
  /// The other must have been identified.
  void merge_finished(Contents other);

  /// Flushes, and fixes the origin, so that it outlasts changes to the bins.
  void keep_origin();

  /// Gives an empty sketch the origin of the rows that are about to come.
  void expect_rows();

  [[nodiscard]] Provenance& provenance() { return contents_.provenance; }

  void add_skipped(std::uint64_t rows) { contents_.skipped += rows; }

  /// Sets the limits, and reduces the workspace if it is now over-full.
  void set_limits(const Limits& limits);

  /// The contents after a flush, which accounts for the pending rows: those in the buffer or an
  /// open window, and those whose values are not yet in the totals.
  [[nodiscard]] Contents flushed() const&;
  [[nodiscard]] Contents flushed() &&;

  /// The flushed contents, reduced to the limits on bins and margins.
  [[nodiscard]] Contents reduced() const&;
  [[nodiscard]] Contents reduced() &&;

  /// The bins, and the cells of the margins.
  [[nodiscard]] std::size_t keys_held() const { return contents_.bins.size() + tables_.cells(); }

  [[nodiscard]] RowBuffer& buffer() { return buffer_; }
  [[nodiscard]] const RowBuffer& buffer() const { return buffer_; }

  /// Not flushed: it lacks the buffered rows, the bins lack the rows in the open windows, the
  /// totals may lack the latest rows, and the margins may be missing.
  [[nodiscard]] const Contents& contents() const { return contents_; }

 private:
  friend class BlockAdder;

  [[nodiscard]] double row_size(Metrics metrics) const;
  [[nodiscard]] bool full() const { return contents_.bins.size() >= workspace_; }

  void add_weighted_rows(const Batch& batch, const DictionaryColumns& by_ids, std::size_t first,
                         std::size_t end, const double* weights);

  BinIndex& index() { return index_ ? *index_ : index_.emplace(contents_.bins.keys); }

  void add_buffered_rows();
  bool add_packed(const PackedKey& key, Metrics metrics, double weight);
  void follow_clock(Time time);
  void advance_landmark(std::int64_t landmark);
  void add_miss(const PackedKey& key, Metrics metrics, double weight, double size);
  void close_window(std::uint32_t stratum);
  void close_windows();
  void flush();
  std::size_t add_one_by_one(const Block& block, std::vector<std::uint32_t>& misses);
  [[nodiscard]] bool lacks_tables() const;
  void start_tables();
  void absorb_margins(const Contents& other);
  void after_rows();
  [[nodiscard]] bool can_afford_balancing() const;
  enum class After : std::uint8_t { kRows, kMerge };
  void halve(After cause);

  Contents contents_;
  std::size_t workspace_;
  bool has_margins_;
  bool has_reserved_ = false;
  std::uint64_t rows_at_reduction_ = 0;
  std::optional<BinIndex> index_;  // Made when it is first needed. A query never needs it.
  OwedGaps owed_gaps_;
  std::vector<Window> windows_;  // One for each stratum, or just one.
  std::optional<StratumIndex> strata_;
  MarginTables tables_;                 // While it is empty, any margins are in the contents.
  std::vector<double> size_scales_;     // Fixed between reductions, like the window's width.
  std::vector<PendingValues> pending_;  // For each metric.
  PendingSum pending_weight_;
  RowBuffer buffer_;
  KeyPacker packer_;
  std::vector<std::optional<double>> row_metrics_;  // One row of a block.
  std::vector<MetricColumn> block_metrics_;
};

}  // namespace subsum::detail
