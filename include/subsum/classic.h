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

/// The sketches of Ting's "Data Sketches for Disaggregated Subset Sum and Frequent Item
/// Estimation", as published. They count single text keys, and are what `Sketch` is compared with.
namespace subsum::classic {

struct Bin {
  std::string key;
  double count = 0;

  friend bool operator==(const Bin&, const Bin&) = default;
};

using Predicate = std::function<bool(std::string_view key)>;

/// The paper's Algorithm 1. A row whose key has no bin increments a smallest bin, chosen at random
/// among ties, and may take over its label. Updates take constant time. Not thread-safe.
class SpaceSaving {
 public:
  enum class Variant : std::uint8_t {
    kUnbiased,       ///< The label changes with probability 1 / (the bin's new count).
    kDeterministic,  ///< The label always changes: the original Space Saving.
  };

  explicit SpaceSaving(std::size_t bins, Variant variant = Variant::kUnbiased,
                       std::optional<std::uint64_t> seed = std::nullopt);
  SpaceSaving(SpaceSaving&& other) noexcept;
  SpaceSaving& operator=(SpaceSaving&& other) noexcept;
  ~SpaceSaving();

  void update(std::string_view key);

  /// The bins in use, largest first, and ties by key.
  [[nodiscard]] std::vector<Bin> bins() const;

  /// The number of rows whose key matches. The variance is the paper's: the smallest count
  /// squared, times the number of matching bins or 1 if there is none. The interval is normal,
  /// and too narrow when few bins match. Both are for the unbiased variant; both have no width
  /// while the keys fit.
  [[nodiscard]] Estimate count(const Predicate& matches,
                               double confidence = kDefaultConfidence) const;

  /// The smallest count, which is 0 while a bin is unused.
  [[nodiscard]] double threshold() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace subsum::classic
