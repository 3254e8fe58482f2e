#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace subsum::cli {

/// One column of a table on a terminal.
struct Shown {
  std::vector<std::string> cells;  ///< A heading, and then one for each row.
  bool right_aligned = true;       ///< It holds numbers. Only its heading may be wrapped.
  bool is_label = false;           ///< It names its row, if those before it do too.
  bool is_bound = false;           ///< It stays beside the column before it, if there is room.

  [[nodiscard]] std::size_t width() const;
};

/// The width that the columns take side by side.
std::size_t width_of(const std::vector<Shown>& columns);

/// Aligns the columns within a width. Long text is wrapped, and columns that still do not fit go to
/// further blocks below, which repeat the labels. A number is never broken, even if it overflows.
std::string lay_out(const std::vector<Shown>& columns, std::size_t width);

}  // namespace subsum::cli
