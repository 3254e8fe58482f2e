#include "snapshot/parts_by_value.h"

#include <algorithm>

namespace subsum::detail {

void PartsByValue::add_sampled(const Outline& part, std::span<const Margin> margins) {
  // Steps add up over parts that made the same draws, and with decay they shrink.
  tells_nothing_ |=
      part.schema.decay || std::ranges::find_first_of(lineage_, part.lineage) != lineage_.end();
  lineage_.insert(lineage_.end(), part.lineage.begin(), part.lineage.end());
  squares_.resize(part.steps.size());
  for (std::size_t lane = 0; lane < squares_.size(); ++lane)
    squares_[lane] += part.steps[lane] * part.steps[lane];
  std::vector<Margin> own;
  for (const Margin& margin : margins) {
    if (tells_nothing_ || !margin.is_whole() || margin.is_named || margin.shape.columns.size() > 1)
      continue;
    Bins& cells = own.emplace_back(margin).table.bins;
    for (std::size_t lane = 0; lane < squares_.size(); ++lane) {
      const double step = part.steps[lane];
      cells.lanes[lane].gap = Plane(std::vector(cells.size(), step));
      cells.lanes[lane].variances[kPlain].variance = Plane(std::vector(cells.size(), step * step));
    }
  }
  sampled_parts_++ == 0 ? tables_.start(std::move(own)) : tables_.absorb(part, own);
}

void PartsByValue::add_exact(const ProjectBins& project_bins) {
  tables_.absorb(project_bins);
  has_exact_part_ = true;
}

void PartsByValue::finish(const Outline& all, std::vector<Margin>& margins) && {
  if (sampled_parts_ == 1 && !has_exact_part_) return;
  for (Margin& own : std::move(tables_).flushed(all)) {
    for (std::size_t at = 0; Lane & lane : own.table.bins.lanes) {
      Lane& parts = own.parts.emplace_back();
      parts.gap = std::exchange(lane.gap, {});
      parts.seen = std::exchange(lane.variances[kPlain].variance, {});
      if (const double all_squares = squares_[at++]; all_squares > 0)
        parts.seen.scale(1 / all_squares);
    }
    std::erase_if(margins, [&](const Margin& other) {
      return other.is_whole() && !other.is_named && other.shape == own.shape;
    });
    margins.push_back(std::move(own));
  }
}

}  // namespace subsum::detail
