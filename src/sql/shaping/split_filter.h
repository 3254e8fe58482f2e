#pragma once

#include <string>

#include "sql/shaping/row_rules.h"

namespace subsum::detail::sql {

/// Matches text that has anything but digits.
inline constexpr std::string_view kNonDigitGlob = "*[^0-9]*";

/// A filter's conditions, by where they can be worked out. Either part may be empty.
struct SplitFilter {
  std::string on_rows;
  std::string on_sketch;  ///< These need a subquery, or the type of an input column.
};

SplitFilter split_filter(const std::string& where, const RowRules& derived);

}  // namespace subsum::detail::sql
