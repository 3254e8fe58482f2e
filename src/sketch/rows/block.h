#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "sketch/keys/key.h"
#include "subsum/batch.h"

namespace subsum::detail {

/// Up to kBlockRows validated rows, with packed keys.
struct Block {
  std::span<const std::uint64_t> words;
  /// May be empty if these keys and the bins' keys are all integers, since `words` then suffices.
  std::span<const KeyRef> key_refs;
  std::span<const MetricColumn> metrics;
  std::span<const double> weights;  ///< Empty without decay.

  [[nodiscard]] double weight(std::size_t row) const { return weights.empty() ? 1 : weights[row]; }

  [[nodiscard]] PackedKey key(std::size_t row) const {
    return key_refs.empty() ? PackedKey::integer(words[row]) : PackedKey{key_refs[row], words[row]};
  }

  void load_metrics(std::size_t row, std::span<std::optional<double>> values) const {
    for (std::size_t metric = 0; const MetricColumn& column : metrics) {
      const bool is_null = !column.nulls.empty() && column.nulls[row] != 0;
      values[metric++] = is_null ? std::nullopt : std::optional(column.values[row]);
    }
  }
};

}  // namespace subsum::detail
