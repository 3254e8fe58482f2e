#include "sketch/merge/owed_gaps.h"

#include <algorithm>
#include <functional>

namespace subsum::detail {

void OwedGaps::add(Bins& bins, std::span<const std::uint32_t> places,
                   const std::vector<double>& steps) {
  parts_.push_back({{places.begin(), places.end()}, steps});
  numbers_held_ += places.size() + steps.size();
  if (numbers_held_ > 2 * bins.size()) pay(bins);
}

// Bins that were added after a part lack it too. Their gaps were at least its steps from the start.
void OwedGaps::pay(Bins& bins) {
  for (std::size_t lane = 0; !parts_.empty() && lane < bins.lanes.size(); ++lane) {
    std::ranges::sort(parts_, std::greater(), [&](const Part& part) { return part.steps[lane]; });
    if (parts_.front().steps[lane] == 0) continue;
    // For each bin, the first part in that order that lacks it.
    std::vector<std::uint32_t> lacking(bins.size());
    for (std::uint32_t rank = 0; rank < parts_.size(); ++rank) {
      for (const std::uint32_t bin : parts_[rank].places)
        lacking[bin] += lacking[bin] == rank ? 1 : 0;
    }
    double* const gaps = bins.lanes[lane].gap.dense(bins.size());
    for (std::size_t bin = 0; bin < bins.size(); ++bin) {
      if (lacking[bin] < parts_.size())
        gaps[bin] = std::max(gaps[bin], parts_[lacking[bin]].steps[lane]);
    }
  }
  *this = {};
}

}  // namespace subsum::detail
