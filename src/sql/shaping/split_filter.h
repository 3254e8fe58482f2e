#pragma once

#include <string>

#include "sql/shaping/row_rules.h"

namespace subsum::detail::sql {

/// A filter's conditions, by where they can be worked out. Either part may be empty.
struct SplitFilter {
  std::string on_rows;
  std::string on_sketch;  ///< These need the type of a column that `derived` does not make.
};

SplitFilter split_filter(const std::string& where, const RowRules& derived);

}  // namespace subsum::detail::sql
