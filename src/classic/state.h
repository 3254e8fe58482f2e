#pragma once

#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "base/random.h"
#include "sketch/state/contents.h"
#include "subsum/classic.h"

namespace subsum::detail {

class SummaryState {
 public:
  virtual ~SummaryState() = default;
  virtual void update(std::string_view key) = 0;

  /// The bins, in any order.
  [[nodiscard]] virtual std::vector<classic::Bin> counts() const = 0;
};

struct TextHash {
  using is_transparent = void;
  std::size_t operator()(std::string_view text) const;
};

/// A map that is searched by view, without copying the key.
template <typename Mapped>
using TextMap = std::unordered_map<std::string, Mapped, TextHash, std::equal_to<>>;

inline Random seeded(std::optional<std::uint64_t> seed) {
  return Random(Random(seed ? *seed : fresh_seed()).next());
}

inline std::size_t checked_bins(std::size_t bins) {
  check_bins(bins);
  return bins;
}

/// Throws Error for NaN and for a weight beyond the limit on metrics.
void check_weight(double weight);

}  // namespace subsum::detail
