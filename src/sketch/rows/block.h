#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "sketch/keys/row_keys.h"
#include "subsum/batch.h"

namespace subsum::detail {

/// Up to kBlockRows validated rows.
struct Block {
  RowKeys& keys;
  std::span<const MetricColumn> metrics;
  std::span<const double> weights;  ///< Empty without decay.

  [[nodiscard]] std::size_t size() const { return keys.words().size(); }
  [[nodiscard]] double weight(std::size_t row) const { return weights.empty() ? 1 : weights[row]; }

  void load_metrics(std::size_t row, std::span<std::optional<double>> values) const {
    for (std::size_t metric = 0; const MetricColumn& column : metrics) {
      const bool is_null = !column.nulls.empty() && column.nulls[row] != 0;
      values[metric++] = is_null ? std::nullopt : std::optional(column.values[row]);
    }
  }
};

}  // namespace subsum::detail
