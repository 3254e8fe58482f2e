#pragma once

#include <cmath>
#include <span>
#include <string>
#include <vector>

#include "base/text/value_kinds.h"
#include "subsum/batch.h"

namespace subsum::detail {

/// What a key column's values are like in all the rows. Its type in SQL, and the weights that it
/// can give a sum, must not depend on which bins survive. So each row that finds no bin is added
/// here.
struct KeyProfile {
  ValueKinds kinds;

  /// The range of its numbers.
  double least = HUGE_VAL;
  double greatest = -HUGE_VAL;

  /// It has a word other than those that mean NULL, so it is text whatever else it has. Its later
  /// values are not looked at, and it has no range.
  bool is_text = false;

  /// Values in the rows that Shaping::before_query left out, whose spellings count for its type as
  /// those of the bins do. They are not stored.
  std::vector<std::string> left_out = {};

  [[nodiscard]] bool has_range() const { return !is_text && least <= greatest; }

  void add(const Value& value);

  /// Adds some ascending rows of the block that starts at `first`.
  void add(const KeyColumn& column, std::size_t first, std::span<const std::uint32_t> rows);

  void add(const KeyProfile& other);

 private:
  void add_text(std::string_view text);
  void widen(double low, double high);
};

/// The kinds among `all` that decide a column's type and that its `kept` values do not show.
ValueKinds lost_kinds(ValueKinds all, ValueKinds kept);

}  // namespace subsum::detail
