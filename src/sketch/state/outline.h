#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "base/random.h"
#include "base/text/numbers.h"
#include "sketch/provenance/provenance.h"
#include "sketch/state/bins.h"
#include "sketch/state/columns/key_profile.h"
#include "sketch/state/columns/margin_shape.h"
#include "sketch/state/imbalance.h"
#include "sketch/state/totals.h"
#include "subsum/sketch.h"

namespace subsum::detail {

constexpr std::size_t kMaxBins = std::size_t{1} << 26;
constexpr std::size_t kMaxWorkspace = std::size_t{1} << 29;
constexpr std::size_t kMaxColumns = 1000;       // For key columns and for metrics, separately.
constexpr std::size_t kMostMarginColumns = 64;  // Later key columns get no usual margin.
constexpr std::size_t kMostNamedMargins = 64;
constexpr std::size_t kMaxLineage = 64;
constexpr std::size_t kLeastWorkspacePerBin = 4;  // Unless a smaller one is asked for.

/// `is_in_range` for many values. It compares the bits as integers, which compilers turn into
/// vector code.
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

/// What a sketch may keep. `Options` says what each means.
struct Limits {
  std::size_t bins;
  std::optional<double> resolution;
  std::optional<std::size_t> margins;
};

/// The values of some key columns, each with a share of the bins and so with steps of its own.
struct Strata {
  /// The stratum of the values that found no room. Stratum s > 0 has the value s - 1.
  static constexpr std::uint32_t kShared = 0;

  std::vector<std::size_t> columns;  ///< Ascending. Empty if the sketch is not stratified.
  KeyList values;
  std::vector<std::vector<double>> steps;  ///< For each stratum and lane.
  bool is_crowded = false;                 ///< Some value has found no room.

  [[nodiscard]] bool empty() const { return columns.empty(); }
};

/// What a sketch knows, apart from its bins and margins.
struct Outline {
  /// That of an empty sketch. Throws UsageError unless the schema and options are valid.
  Outline(Schema schema, const Options& options);

  Schema schema;
  std::vector<KeyName> key_names;  ///< As they were built, even once a snapshot renames the keys.
  std::size_t bin_limit;
  std::optional<std::size_t> chosen_workspace;
  std::optional<double> resolution;
  std::optional<std::size_t> chosen_margins;
  std::vector<MarginShape> named_margins;  ///< Those of `Options::exact`.
  Reduction reduction;
  std::uint64_t seed;
  Random random;

  std::uint64_t rows = 0;
  std::uint64_t skipped = 0;   ///< Bad input rows, which no other figure includes.
  Sum weight;                  ///< With decay: the total weight of all rows.
  std::int64_t landmark = 0;   ///< With decay: when a row weighs 1, in half-lives since 1970.
  Time newest = Time::min();   ///< With decay: the time of the newest row.
  std::vector<Totals> totals;  ///< One for each metric.

  std::vector<KeyProfile> key_profiles;  ///< One for each key column.

  /// For each lane, its step: the most that one sampled bin can stand for. A lost key is unlikely
  /// to be larger than a few steps. The count's step is the threshold. With strata, each is the
  /// greatest of theirs.
  std::vector<double> steps;

  /// In a margin's table: the greatest threshold at which a table was sampled, here or in a part.
  /// The steps may be higher, where a sketch's bins have stood in for cells.
  double own_threshold = 0;

  Strata strata;

  /// The lowest few identifiers of the random streams that sampled these bins, ascending. Two
  /// sketches with one in common have made the same draws on equal rows.
  std::vector<std::uint64_t> lineage;

  Provenance provenance;

  /// In a union: for each column that only some parts have, by its name in lower case, why no
  /// question can read it.
  std::map<std::string, std::string> unshared;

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

  [[nodiscard]] bool can_stratify() const {
    return !resolution && reduction <= Reduction::kSplitting;
  }

  /// Those in force, with the workspace and the seed filled in.
  [[nodiscard]] Options options() const;

  [[nodiscard]] Limits limits() const { return {bin_limit, resolution, chosen_margins}; }

  /// The most cells of usual margins that can be stored. It is 0 where they would add nothing.
  [[nodiscard]] std::size_t margin_limit() const;

  /// The same for each named margin.
  [[nodiscard]] std::size_t named_limit() const;

  /// The same for a time key's days. Unless the user has set a limit, they have room of their own.
  [[nodiscard]] std::size_t day_limit() const;

  [[nodiscard]] bool keeps_margins() const { return margin_limit() > 0 || !named_margins.empty(); }

  /// Empty for a key without one, and for a column whose own name is such as "load:5m".
  [[nodiscard]] std::optional<Bucket> key_bucket(std::size_t column) const;

  /// The key columns as questions call them.
  [[nodiscard]] std::vector<std::string> query_names() const;

  /// The number of bins at which the engine reduces.
  [[nodiscard]] std::size_t workspace() const;

  /// For each metric, what one unit of it adds to a size, where a row adds 1. They are chosen so
  /// that each metric contributes as much to the total size as the rows do.
  [[nodiscard]] std::vector<double> size_scales() const;
};

/// These throw UsageError unless the number is within the limits.
void check_bins(std::size_t bins);
void check_margins(std::optional<std::size_t> margins);

}  // namespace subsum::detail
