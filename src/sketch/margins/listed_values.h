#pragma once

#include <vector>

#include "sketch/keys/bin_index.h"
#include "sketch/merge/owed_gaps.h"
#include "sketch/state/contents.h"

namespace subsum::detail {

/// The values of the listed column in a sampled table of several columns, each with its gap.
///
/// A new cell of an *admitted* value is made at once, so that value loses no more rows. The rows of
/// any other value are pooled.
class ListedValues {
 public:
  /// Takes the gaps from the cells. It admits the values of the first `admitted_cells`.
  ListedValues(const Contents& table, std::size_t place, std::size_t admitted_cells = SIZE_MAX);

  /// That of the listed column, among the table's.
  [[nodiscard]] std::size_t place() const { return place_; }

  [[nodiscard]] bool admits(const PackedKey& value) const {
    if (!may_admit_[bit_of(value)]) return false;
    const auto found = index_.find(values_.keys, value);
    return found && is_admitted_[*found] != 0;
  }

  /// Notes the table's last cell. A value that had none is admitted, and may have lost a step.
  void add_last_cell(const Contents& table);

  /// To be called before `other` is added to the table.
  void absorb(const Contents& table, const Contents& other);

  void scale(double factor);

  /// Gives each cell the gap of its value, and returns those values.
  std::vector<std::uint32_t> write_gaps(Contents& table);

 private:
  static constexpr int kFilterBits = 19;

  static std::size_t bit_of(const PackedKey& value) {
    return value.word * 0x9e3779b97f4a7c15U >> (64 - kFilterBits);
  }

  std::uint32_t value_of(const Contents& table, std::size_t cell, std::span<const double> new_gaps);

  std::size_t place_;
  std::size_t expected_values_;
  Bins values_;  // Only their gaps are used.
  BinIndex index_;
  std::vector<std::uint8_t> is_admitted_;
  std::vector<bool> may_admit_ =
      std::vector<bool>(1U << kFilterBits);  // Spares most junk a lookup.
  OwedGaps owed_gaps_;
  KeyHash hash_;
};

}  // namespace subsum::detail
