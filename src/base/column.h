#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <optional>
#include <span>
#include <vector>

#include "base/text/written_number.h"

namespace subsum::detail {

/// A batch is small enough to stay in the processor's nearest caches.
constexpr std::size_t kBatchRows = 512;

/// One reusable column of a batch of rows.
template <typename T>
struct Column {
  std::vector<T> values = std::vector<T>(kBatchRows);
  std::vector<std::uint8_t> nulls = std::vector<std::uint8_t>(kBatchRows);

  void set(std::size_t row, const std::optional<T>& value) {
    values[row] = value.value_or(T());
    nulls[row] = value ? 0 : 1;
  }

  /// For the first rows. A sketch is faster on a column that says it has no NULLs.
  [[nodiscard]] std::span<const std::uint8_t> nulls_if_any(std::size_t rows) const {
    return {nulls.data(), std::memchr(nulls.data(), 1, rows) == nullptr ? 0 : rows};
  }
};

/// A value of a number column that is no number. Its row is NULL in the column.
struct Unread {
  std::size_t row;
  std::string_view text;
  ParsedNumber::Status status;
};

}  // namespace subsum::detail
