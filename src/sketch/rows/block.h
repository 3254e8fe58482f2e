#pragma once

#include <algorithm>
#include <cmath>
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

  /// Gives each row its size, a column at a time. `scales` are those of `Outline::size_scales`.
  void measure(std::span<const double> scales, double* __restrict sizes) const {
    if (scales.empty() && weights.empty()) std::fill_n(sizes, size(), 1);
    for (std::size_t metric = 0; metric < scales.size(); ++metric) {
      const auto [values, nulls] = metrics[metric];
      const double scale = scales[metric];
      for (std::size_t row = 0; row < values.size(); ++row) {
        sizes[row] = (metric == 0 ? 1 : sizes[row]) +
                     std::abs(nulls.empty() || nulls[row] == 0 ? values[row] : 0) * scale;
      }
    }
    for (std::size_t row = 0; row < weights.size(); ++row)
      sizes[row] = weights[row] * (scales.empty() ? 1 : sizes[row]);
  }

  void load_metrics(std::size_t row, std::span<std::optional<double>> values) const {
    for (std::size_t metric = 0; const MetricColumn& column : metrics) {
      const bool is_null = !column.nulls.empty() && column.nulls[row] != 0;
      values[metric++] = is_null ? std::nullopt : std::optional(column.values[row]);
    }
  }
};

}  // namespace subsum::detail
