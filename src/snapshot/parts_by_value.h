#pragma once

#include "sketch/margins/margin_tables.h"

namespace subsum::detail {

/// Finds `Margin::parts` for a union. A day's rows are only as uncertain as that day's sketch.
class PartsByValue {
 public:
  /// Takes each part that has rows, with its `completed` margins if it is sampled.
  void add_sampled(const Outline& part, std::span<const Margin> margins);
  void add_exact(const ProjectBins& project_bins);

  /// Puts margins that tell of the parts in the place of those with the same shapes.
  void finish(const Outline& all, std::vector<Margin>& margins) &&;

 private:
  MarginTables tables_;  // Their variances hold the sums of the squared steps.
  std::size_t sampled_parts_ = 0;
  bool has_exact_part_ = false;
  std::vector<std::uint64_t> lineage_;
  bool tells_nothing_ = false;
  std::vector<double> squares_;
};

}  // namespace subsum::detail
