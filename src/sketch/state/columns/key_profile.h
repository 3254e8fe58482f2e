#pragma once

#include <cmath>
#include <span>

#include "base/text/value_kinds.h"
#include "sketch/keys/coded_rows.h"

namespace subsum::detail {

/// What a key column's values are like in all the rows. Its type in SQL, and the weights that it
/// can give a sum, must not depend on which bins survive. So each row that finds no bin is added
/// here.
struct KeyProfile {
  ValueKinds kinds;

  /// The range of its numbers.
  double least = HUGE_VAL;
  double greatest = -HUGE_VAL;

  /// It has a word other than those that mean NULL, so it is text whatever else it has. It then has
  /// no range, and its later values are looked at only for the next field.
  bool is_text = false;

  bool may_have_point_zero = false;  ///< As 7.0 has.

  [[nodiscard]] bool has_range() const { return !is_text && least <= greatest; }

  /// The kinds that decide its type, whatever the order of its rows. Beside words, only whole
  /// numbers with a point matter.
  [[nodiscard]] ValueKinds deciding_kinds() const;

  /// Adds kinds that were stored.
  void add(ValueKinds stored);

  void add(const Value& value);

  /// Adds some ascending rows of a column, which count from `first`.
  void add(const ColumnRefs& column, std::size_t first, std::span<const std::uint32_t> rows);

  void add(const KeyProfile& other);

 private:
  void add_text(std::string_view text);
  void widen(double low, double high);
};

}  // namespace subsum::detail
