#include "sketch/merge/owed_gaps.h"

#include <algorithm>
#include <functional>

namespace subsum::detail {

void OwedGaps::add(LaneSpan numbers, std::span<const std::uint32_t> places,
                   const std::vector<double>& steps) {
  parts_.push_back({{places.begin(), places.end()}, steps});
  numbers_held_ += places.size() + steps.size();
  if (numbers_held_ > 2 * numbers.bins) pay(numbers);
}

// Bins that were added after a part lack it too. Their gaps were at least its steps from the start.
void OwedGaps::pay(LaneSpan numbers) {
  for (std::size_t lane = 0; !parts_.empty() && lane < parts_.front().steps.size(); ++lane) {
    std::ranges::sort(parts_, std::greater(), [&](const Part& part) { return part.steps[lane]; });
    if (parts_.front().steps[lane] == 0) continue;
    // For each bin, the first part in that order that lacks it.
    std::vector<std::uint32_t> lacking(numbers.bins);
    for (std::uint32_t rank = 0; rank < parts_.size(); ++rank) {
      for (const std::uint32_t bin : parts_[rank].places)
        lacking[bin] += lacking[bin] == rank ? 1 : 0;
    }
    double* const gaps = numbers.lanes[lane].gap.dense(numbers.bins);
    for (std::size_t bin = 0; bin < numbers.bins; ++bin) {
      if (lacking[bin] < parts_.size())
        gaps[bin] = std::max(gaps[bin], parts_[lacking[bin]].steps[lane]);
    }
  }
  *this = {};
}

}  // namespace subsum::detail
