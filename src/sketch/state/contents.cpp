#include "sketch/state/contents.h"

#include <algorithm>
#include <cassert>

namespace subsum::detail {

Contents::Contents(Schema columns, const Options& options)
    : Contents(Outline(std::move(columns), options)) {}

Contents::Contents(Outline outline) : Outline(std::move(outline)), bins{{}, Lanes(steps.size())} {}

void Contents::note_gaps(std::size_t count, std::uint32_t stratum) {
  assert(count <= bins.size());
  const std::vector<double>& own = strata.empty() ? steps : strata.steps[stratum];
  for (std::size_t lane = 0; lane < steps.size(); ++lane) {
    if (own[lane] != 0)
      std::fill_n(bins.lanes[lane].gap.dense(bins.size()) + bins.size() - count, count, own[lane]);
  }
}

}  // namespace subsum::detail
