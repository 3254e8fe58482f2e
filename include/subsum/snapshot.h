#pragma once

#include <cstddef>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "subsum/sketch.h"

namespace subsum {

namespace detail {
class Estimators;
}  // namespace detail

inline constexpr double kDefaultConfidence = 0.95;

/// An answer and its interval. `low == high` only when the answer is known to be exact.
struct Estimate {
  double value = 0;
  double variance = 0;
  double low = 0;
  double high = 0;
};

/// Key values as they were spelled; `std::nullopt` is NULL. Valid only during the call.
using KeyView = std::span<const std::optional<std::string_view>>;

/// Selects keys. The default selects all of them, and is answered from the exact totals.
struct Filter {
  /// The key columns that `matches` is given, in this order. Empty means all. Naming only those
  /// that it reads can narrow the interval.
  std::vector<std::string> columns = {};
  std::function<bool(KeyView)> matches = {};
};

struct TopOptions {
  std::size_t k = 10;
  std::vector<std::string> by = {};                  ///< Key columns to group by. Empty means all.
  std::optional<std::string> metric = std::nullopt;  ///< What to rank by. The default is rows.
  double confidence = kDefaultConfidence;

  /// Called about every 10 ms on the caller's thread. What it throws stops the work, and comes out
  /// of the call. This is how a host honours Ctrl-C or a timeout. With a large sketch or a small
  /// stack the work is done on another thread, which frees its memory after the call has ended.
  std::function<void()> poll = {};
};

/// One of the heaviest groups. The intervals place it between ranks `rank_low` and `rank_high`,
/// counted from 1. The latter is empty if groups that the sketch has lost may outrank it.
struct Ranked {
  std::vector<std::optional<std::string>> key;
  Estimate estimate;
  std::size_t rank_low = 0;
  std::optional<std::size_t> rank_high;
};

/// A sketch's bins at one moment, reduced to its bin limit: exactly what saving it would store.
/// Immutable, cheap to copy and safe to share between threads.
class Snapshot {
 public:
  /// Leaves the sketch, and the draws that it will make later, unchanged. With decay, answers are
  /// those at the time `at`, which is the newest row's by default and cannot be earlier.
  explicit Snapshot(const Sketch& sketch, std::optional<Time> at = std::nullopt);

  /// The union of one or more sketches, with no further sampling. It has the columns that all of
  /// them have, matched by name, and a time in the finest bucket that they share. Throws Error if
  /// they share no key, and for any cause but their columns that would stop `Sketch::merge`.
  explicit Snapshot(std::span<const Sketch> sketches, std::optional<Time> at = std::nullopt);

  /// The same in less time and memory, for sketches that `load` gives by their number from 0. It is
  /// called once for each, perhaps on several threads at once.
  Snapshot(std::size_t count, const std::function<Sketch(std::size_t)>& load,
           std::optional<Time> at = std::nullopt);

  /// The union of the sketches in some files, in the least time and memory. It checks each file's
  /// checksum, and decodes only what questions read. Throws Error where `load` or a merge would,
  /// with the files' names. A file with a forged checksum may instead make a question throw.
  static Snapshot load(std::span<const std::filesystem::path> paths,
                       std::optional<Time> at = std::nullopt);

  /// The columns by the names that questions use: the key "ts:hour" is "ts", or "ts_hour" if
  /// another column has that name.
  [[nodiscard]] const Schema& schema() const;

  [[nodiscard]] std::size_t bins_used() const;

  /// True when no key has been sampled away, so that every answer is exact.
  [[nodiscard]] bool exact() const;

  /// The size, in rows, below which keys are sampled rather than kept. 0 when exact.
  [[nodiscard]] double threshold() const;

  /// What no interval allows for, such as that bad rows were skipped. Every `Result` has them among
  /// its notes.
  [[nodiscard]] std::vector<std::string> warnings() const;

  /// Unbiased estimates of the number of matching rows, and of a metric's sum over them.
  [[nodiscard]] Estimate count(const Filter& filter = {},
                               double confidence = kDefaultConfidence) const;
  [[nodiscard]] Estimate sum(std::string_view metric, const Filter& filter = {},
                             double confidence = kDefaultConfidence) const;

  /// The ratio of two unbiased sums, skipping NULLs. Empty when no matching bin has a value.
  [[nodiscard]] std::optional<Estimate> avg(std::string_view metric, const Filter& filter = {},
                                            double confidence = kDefaultConfidence) const;

  /// The heaviest groups. Equal estimates are ordered by the amount actually seen, then by key.
  [[nodiscard]] std::vector<Ranked> top(const TopOptions& options = {},
                                        const Filter& filter = {}) const;

 private:
  friend struct detail::Access;

  explicit Snapshot(std::shared_ptr<const detail::Estimators> estimators);

  std::shared_ptr<const detail::Estimators> estimators_;
};

}  // namespace subsum
