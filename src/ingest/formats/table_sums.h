#pragma once

#include <atomic>

#include "ingest/formats/csv_layout.h"

namespace subsum::detail {

/// Tells a row of totals for certain, by reading its table once more. Thread-safe.
class TableSums {
 public:
  /// It borrows the layout.
  TableSums(const CsvLayout& layout, const TextInput& input);

  enum Share : std::uint8_t { kNone, kSome, kAll };

  /// How many numbers of the row at `line` are the sums of at least two other rows, which are all
  /// those up to the next blank line. None for a long table in a pipe.
  [[nodiscard]] Share among(std::span<const std::string_view> fields, std::uint64_t line) const;

 private:
  // Calls `visit` with the fields and the line of each row, for as long as it returns true.
  void for_each_row(const std::function<bool(const SampleRow&, std::uint64_t)>& visit) const;

  const CsvLayout& layout_;
  std::string whole_;  // All the rows, if the sample has them.
  std::function<std::unique_ptr<PeekableStream>()> read_again_;
  mutable std::atomic<int> tries_left_ = 4;  // A report may have thousands of subtotals.
};

}  // namespace subsum::detail
