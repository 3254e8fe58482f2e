#pragma once

#include <cstdint>
#include <functional>
#include <string_view>
#include <vector>

#include "ingest/text_arena.h"
#include "subsum/batch.h"
#include "subsum/sketch.h"

namespace subsum::detail {

/// Where every reader puts its rows: reusable columns, handed on a batch at a time.
class Rows {
 public:
  /// A batch is small enough to stay in the processor's nearest caches.
  static constexpr std::size_t kCapacity = 512;

  template <typename T>
  struct Column {
    std::vector<T> values = std::vector<T>(kCapacity);
    std::vector<std::uint8_t> nulls = std::vector<std::uint8_t>(kCapacity);
  };

  using Sink = std::function<void(const Batch&)>;

  Rows(const Schema& schema, Sink sink);

  /// Hands the first `count` rows of the columns to the sink.
  void flush(std::size_t count);

  std::vector<Column<std::string_view>> keys;
  std::vector<Column<double>> metrics;
  TextArena spare;  ///< For key values that the input does not hold as they are. Flushing frees it.

 private:
  Sink sink_;
  Batch batch_;
};

}  // namespace subsum::detail
