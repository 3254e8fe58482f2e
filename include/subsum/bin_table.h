#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "subsum/snapshot.h"

namespace subsum {

namespace detail {
struct View;
}  // namespace detail

/// A snapshot's bins as the rows of a table, for a host that filters, joins and groups them with an
/// engine of its own, and then asks for an estimate over the rows that it chose. Immutable.
class BinTable {
 public:
  /// `columns` are the key columns that the host chooses rows by. Fewer give narrower intervals,
  /// and the rows are a margin's cells if it has just those columns. With none, the table has one
  /// row, which stands for the exact totals. `grouped` promises that each estimate is over all keys
  /// with one value in each of the columns, which narrows intervals further. Throws UsageError for
  /// an unknown column or an unusable confidence.
  BinTable(Snapshot snapshot, std::span<const std::string> columns, bool grouped = false,
           double confidence = kDefaultConfidence);

  [[nodiscard]] std::size_t size() const;

  /// A row's value in one of `columns`, or nothing for NULL. Valid while the table lives.
  [[nodiscard]] std::optional<std::string_view> value(std::size_t row, std::size_t column) const;

  /// Estimates over some rows, in any order. A row that is listed twice, as after a join, counts
  /// twice. They throw UsageError for a row that does not exist, or that breaks the promise of
  /// `grouped`.
  [[nodiscard]] Estimate count(std::span<const std::uint64_t> rows) const;

  /// Empty if the metric is known to have no value there.
  [[nodiscard]] std::optional<Estimate> sum(std::string_view metric,
                                            std::span<const std::uint64_t> rows) const;

  /// Likewise. If only lost keys could have a value, the estimate is NaN, within the metric's
  /// range.
  [[nodiscard]] std::optional<Estimate> avg(std::string_view metric,
                                            std::span<const std::uint64_t> rows) const;

 private:
  class Choice;

  Snapshot snapshot_;
  std::vector<std::size_t> columns_;
  const detail::View* view_;
  bool grouped_;
  double confidence_;
};

}  // namespace subsum
