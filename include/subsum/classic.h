#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "subsum/snapshot.h"

namespace subsum::detail {
class SummaryState;
}  // namespace subsum::detail

/// The sketches of Ting's "Data Sketches for Disaggregated Subset Sum and Frequent Item
/// Estimation", as published. They count single text keys, and are what `Sketch` is compared with.
/// They can be moved but not copied, and are not thread-safe. A missing seed is a fresh one.
namespace subsum::classic {

struct Bin {
  std::string key;
  double count = 0;

  friend bool operator==(const Bin&, const Bin&) = default;
};

using Predicate = std::function<bool(std::string_view key)>;

/// The shape that they share.
class Summary {
 public:
  Summary(Summary&& other) noexcept;
  Summary& operator=(Summary&& other) noexcept;
  ~Summary();

  /// Adds one row.
  void update(std::string_view key);

  /// The estimate for each key that has a bin: largest first, and ties by key.
  [[nodiscard]] std::vector<Bin> counts() const;

  /// The sum of those whose key matches.
  [[nodiscard]] double count(const Predicate& matches) const;

 protected:
  explicit Summary(std::unique_ptr<detail::SummaryState> state);

  std::unique_ptr<detail::SummaryState> state_;
};

/// The paper's Algorithm 1. A row whose key has no bin increments a smallest bin, chosen at random
/// among ties, and may take over its label. Updates take constant time.
class SpaceSaving : public Summary {
 public:
  enum class Variant : std::uint8_t {
    kUnbiased,       ///< The label changes with probability 1 / (the bin's new count).
    kDeterministic,  ///< It always changes. Counts are too high by at most rows / bins.
  };

  explicit SpaceSaving(std::size_t bins, Variant variant = Variant::kUnbiased,
                       std::optional<std::uint64_t> seed = std::nullopt);

  /// Continues from a sketch that only counts one key column without NULLs. Misra-Gries counts
  /// give the deterministic variant. Other estimates are rounded to whole rows, without bias.
  explicit SpaceSaving(const Sketch& sketch);

  /// The same bins as a sketch with one key column, to save or to query. The deterministic variant
  /// gives its Misra-Gries counts, which are lower by the threshold.
  [[nodiscard]] Sketch sketch(const std::string& column = "key") const;

  /// Adds a summary of the same variant, and takes the larger number of bins. The default is
  /// kSplitting for the unbiased variant, which may also use kPriority, and kMisraGries for the
  /// other.
  void merge(const SpaceSaving& other, std::optional<Reduction> reduction = std::nullopt);

  /// The count with the paper's variance: the threshold squared, times the number of matching bins
  /// or 1 if there is none. The interval is normal, and too narrow when few bins match. Both are
  /// for the unbiased variant.
  [[nodiscard]] Estimate estimate(const Predicate& matches,
                                  double confidence = kDefaultConfidence) const;

  /// The smallest count, or 0 while every key has had a bin of its own.
  [[nodiscard]] double threshold() const;
};

/// When there is a key too many, moves every count towards 0 until one gets there.
class MisraGries : public Summary {
 public:
  explicit MisraGries(std::size_t bins);

  using Summary::update;

  /// The two-sided form, for weights of either sign.
  void update(std::string_view key, double weight);

  /// No key's count is further than this from its true sum. It is at most the sum of the weights'
  /// magnitudes over bins + 1.
  [[nodiscard]] double error() const;
};

/// Takes 1 from every count after each `period` rows, so counts are too low by at most
/// rows / period. It holds up to about period * ln(rows / period) bins.
class LossyCounting : public Summary {
 public:
  explicit LossyCounting(std::size_t period);
};

/// Counts a key from its first sampled row on, and lowers the sampling rate to fit. Unbiased.
class SampleAndHold : public Summary {
 public:
  enum class Variant : std::uint8_t {
    kAdaptive,  ///< Forgets the rows that the lower rate would have missed.
    kStep,      ///< Keeps a count for each rate. More accurate, larger, and slower to read.
  };

  explicit SampleAndHold(std::size_t bins, Variant variant = Variant::kAdaptive,
                         std::optional<std::uint64_t> seed = std::nullopt);
};

/// Counts a uniform sample of the keys, those with the lowest hashes. Unbiased.
class BottomK : public Summary {
 public:
  explicit BottomK(std::size_t bins, std::optional<std::uint64_t> seed = std::nullopt);
};

/// Keeps the updates with the highest weight / uniform draw. Unbiased, and nearly optimal when
/// each key comes once with its total.
class PrioritySampling : public Summary {
 public:
  explicit PrioritySampling(std::size_t bins, std::optional<std::uint64_t> seed = std::nullopt);

  using Summary::update;
  void update(std::string_view key, double weight);
};

}  // namespace subsum::classic
