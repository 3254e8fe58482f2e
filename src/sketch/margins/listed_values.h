#pragma once

#include <span>
#include <vector>

#include "sketch/keys/bin_index.h"
#include "sketch/keys/coded_rows.h"
#include "sketch/merge/owed_gaps.h"
#include "sketch/state/contents.h"

namespace subsum::detail {

/// The values of the listed column in a sampled table of several columns, each with its gap.
///
/// A new cell of an *admitted* value is made at once, so that value loses no more rows. The rows of
/// any other value are pooled. The heaviest values are admitted at each halving, and new ones as
/// they come, until those have used up their room. It must be told of each change to the table's
/// cells.
class ListedValues {
 public:
  /// Takes the gaps from the cells, and admits all their values. `place` is that of the listed
  /// column, among the table's.
  ListedValues(const Contents& table, std::size_t place);

  /// A quick test of rows that count from `first`. It passes every row of an admitted value, and
  /// few others.
  [[nodiscard]] auto filter(std::span<const ColumnRefs> columns, std::size_t first) const {
    return [words = columns[place_].words + first, bits = may_admit_.data()](std::uint32_t row) {
      const std::size_t bit = bit_of(words[row]);
      return (bits[bit / 64] >> bit % 64 & 1) != 0;
    };
  }

  /// True if the row's value is admitted. The table must then give the row a new cell.
  bool admits(std::span<const ColumnRefs> columns, std::size_t row);

  /// Notes the cells that the table has gained. A value that had none is admitted, and may have
  /// lost a step.
  void add_new_cells(const Contents& table);

  /// To be called once the table has the keys of `other`, at `places`, but not yet its steps.
  void absorb(const Contents& table, const Contents& other, std::span<const std::uint32_t> places);

  /// To be called once the table has been scaled, which may drop cells.
  void scale(double factor, const Contents& table);

  /// The heaviest values keep all their cells, in a third of the capacity. The other cells are
  /// sampled until half of it is free, and this returns their threshold.
  double halve(Contents& table, std::size_t capacity);

  /// Gives each cell the gap of its value.
  void write_gaps(Contents& table);

 private:
  static constexpr int kFilterBits = 19;

  static std::size_t bit_of(std::uint64_t word) {
    return word * 0x9e3779b97f4a7c15U >> (64 - kFilterBits);
  }

  void add_new_cells(const Contents& table, std::span<const double> new_gaps);
  void add_to_filter(std::uint64_t word);
  void renew_filter();
  void raise_gaps(const Bins& cells, std::span<const std::uint32_t> values);
  [[nodiscard]] std::vector<std::uint8_t> heaviest(const Contents& table, std::size_t room) const;

  std::size_t place_;
  Bins values_;  // Only their gaps are used.
  BinIndex index_;
  std::vector<std::uint32_t> of_cells_;
  std::vector<std::uint8_t> is_admitted_;
  std::size_t first_new_ = 0;  // The values from here on have come since the last halving.
  std::size_t room_for_new_ = SIZE_MAX;  // The cells that those may yet be given unsampled.
  std::vector<std::uint64_t> may_admit_ = std::vector<std::uint64_t>((1U << kFilterBits) / 64);
  OwedGaps owed_gaps_;
  KeyHash hash_;
};

}  // namespace subsum::detail
