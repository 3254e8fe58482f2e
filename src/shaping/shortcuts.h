#pragma once

#include <functional>

#include "shaping/row_plan.h"

namespace subsum::detail::sql {

/// A quick way to work out a common expression of one text column.
struct Shortcut {
  std::size_t column;

  /// Gives the number that SQLite would for each text, or NaN to leave that row to SQLite.
  std::function<void(std::span<const std::string_view>, const std::uint8_t* nulls, double* out)>
      apply;
};

std::optional<Shortcut> shortcut_for(const Expr& expr);

}  // namespace subsum::detail::sql
