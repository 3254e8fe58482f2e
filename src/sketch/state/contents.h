#pragma once

#include <bit>
#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "base/random.h"
#include "base/text/value_kinds.h"
#include "sketch/state/bins.h"
#include "sketch/state/imbalance.h"
#include "sketch/state/totals.h"
#include "subsum/sketch.h"

namespace subsum::detail {

constexpr std::size_t kMaxBins = std::size_t{1} << 26;
constexpr std::size_t kMaxWorkspace = std::size_t{1} << 29;
constexpr std::size_t kMaxColumns = 1000;  // For key columns and for metrics, separately.
constexpr std::size_t kMaxLineage = 64;
constexpr std::size_t kLeastWorkspacePerBin = 4;  // Unless a smaller one is asked for.

/// The largest magnitude of a metric. Variances hold squares, which must stay finite.
constexpr double kMaxMagnitude = 1e100;

/// False if any value exceeds kMaxMagnitude or is NaN. It compares the bits as integers, which
/// compilers turn into vector code.
inline bool all_in_range(std::span<const double> values) {
  std::uint64_t borrows = 0;
  for (const double value : values)
    borrows |=
        std::bit_cast<std::uint64_t>(kMaxMagnitude) - std::bit_cast<std::uint64_t>(std::abs(value));
  return borrows >> 63 == 0;
}

/// The threshold aims at this fraction of the resolution. It is a heuristic allowance for sizes
/// being estimates themselves.
constexpr double kResolutionSlack = 0.8;

/// Everything that a sketch knows: what is stored, and what queries read.
struct Contents {
  /// Empty contents. Throws UsageError unless the schema and options are valid.
  Contents(Schema schema, const Options& options);

  Schema schema;
  std::size_t bin_limit;
  std::optional<std::size_t> chosen_workspace;
  std::optional<double> resolution;
  Reduction reduction;
  std::uint64_t seed;
  Random random;

  std::uint64_t rows = 0;
  std::uint64_t skipped = 0;   ///< Bad input rows, which no other figure includes.
  Sum weight;                  ///< With decay: the total weight of all rows.
  std::int64_t landmark = 0;   ///< With decay: when a row weighs 1, in half-lives since 1970.
  Time newest = Time::min();   ///< With decay: the time of the newest row.
  std::vector<Totals> totals;  ///< One for each metric.

  /// For each key column, the kinds of its values, lost ones too, at least up to its first word.
  std::vector<ValueKinds> key_kinds;

  Bins bins;

  /// For each lane, its step: the most that one sampled bin can stand for. A lost key is unlikely
  /// to be larger than a few steps. The count's step is the threshold.
  std::vector<double> steps;

  /// The lowest few identifiers of the random streams that sampled these bins, ascending. Two
  /// sketches with one in common have made the same draws on the same rows.
  std::vector<std::uint64_t> lineage;

  std::optional<Imbalances> imbalances;  ///< Empty until a reduction has been balanced.

  bool fixed_total = true;  ///< False once a reduction has let the total size vary.

  /// The number of rows when the bins were last rounded or loaded, or 0 if they have been reduced
  /// since, or may need to be.
  std::uint64_t rounded_rows = 0;

  /// True if nothing has changed since then. Saving must then change nothing either.
  [[nodiscard]] bool is_rounded() const { return rounded_rows == rows; }

  /// The number of rows or, with decay, their total weight.
  [[nodiscard]] double count() const {
    return schema.decay ? weight.value() : static_cast<double>(rows);
  }

  /// True once Misra-Gries has subtracted from the counts. The threshold is then the total that it
  /// has subtracted from each.
  [[nodiscard]] bool biased() const { return reduction == Reduction::kMisraGries && !exact(); }

  [[nodiscard]] bool exact() const { return steps[kCountLane] == 0; }

  /// The most bins that can be stored: the bin limit, or fewer if the resolution needs fewer.
  [[nodiscard]] std::size_t most_stored() const;

  /// The number of bins at which the engine reduces.
  [[nodiscard]] std::size_t workspace() const;

  /// Sets the gaps of the last `count` bins, which are new: their keys may have lost earlier rows.
  void note_gaps(std::size_t count);

  /// For each metric, what one unit of it adds to a size, where a row adds 1. They are chosen so
  /// that each metric contributes as much to the total size as the rows do.
  [[nodiscard]] std::vector<double> size_scales() const;
};

/// Throws UsageError unless the number of bins is within the limits.
void check_bins(std::size_t bins);

}  // namespace subsum::detail
