#pragma once

#include <vector>

#include "diff/splits.h"

namespace subsum::detail::sql {

struct Finding {
  Segment segment;
  bool has_risen;

  /// The factor on the chance that its bounds miss on the side that made it stand out. It is 1 if
  /// the segment stands out by far more than luck could give.
  double selection_share;
};

/// The factor by which the total changed. It is 1 if that would mean nothing: if a total is 0, or
/// mostly cancels out, or the two have opposite signs.
double overall_trend(const Sides& sides);

/// Up to `options.k` segments. Each departs most from the trend among the rows that those before it
/// leave. docs/diff.md has the method.
std::vector<Finding> search(const Sides& sides, std::span<const Split> splits,
                            const DiffOptions& options);

}  // namespace subsum::detail::sql
