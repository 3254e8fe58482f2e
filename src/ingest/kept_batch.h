#pragma once

#include <deque>
#include <vector>

#include "base/text/text_arena.h"
#include "subsum/batch.h"

namespace subsum::detail {

/// A batch that owns its data, but for the texts that it puts in the arena. It must not be moved.
class KeptBatch {
 public:
  KeptBatch(const Batch& batch, TextArena& arena) : times_(batch.times.begin(), batch.times.end()) {
    for (const auto& [values, nulls] : batch.keys) {
      const auto& own_nulls = nulls_.emplace_back(nulls.begin(), nulls.end());
      if (const auto* integers = std::get_if<std::span<const std::int64_t>>(&values)) {
        batch_.keys.push_back(
            {integers_.emplace_back(integers->begin(), integers->end()), own_nulls});
        continue;
      }
      const auto given = std::get<std::span<const std::string_view>>(values);
      auto& texts = texts_.emplace_back(given.begin(), given.end());
      for (std::size_t row = 0; row < nulls.size(); ++row) {
        if (nulls[row] != 0) texts[row] = "";
      }
      arena.copy_all(texts);
      batch_.keys.push_back({texts, own_nulls});
    }
    for (const auto& [values, nulls] : batch.metrics) {
      batch_.metrics.push_back({numbers_.emplace_back(values.begin(), values.end()),
                                nulls_.emplace_back(nulls.begin(), nulls.end())});
    }
    batch_.times = times_;
  }

  [[nodiscard]] const Batch& batch() const { return batch_; }

 private:
  std::deque<std::vector<std::string_view>> texts_;
  std::deque<std::vector<std::int64_t>> integers_;
  std::deque<std::vector<double>> numbers_;
  std::deque<std::vector<std::uint8_t>> nulls_;
  std::vector<Time> times_;
  Batch batch_;
};

}  // namespace subsum::detail
