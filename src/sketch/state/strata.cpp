#include "sketch/state/strata.h"

#include <algorithm>
#include <numeric>

namespace subsum::detail {

std::size_t most_strata(const Outline& contents) {
  return std::max<std::size_t>(1, contents.bin_limit / kBinsPerStratum);
}

std::uint32_t StratumIndex::of_value(Outline& contents, const PackedKey& value) {
  Strata& strata = contents.strata;
  if (const auto found = index_.find(strata.values, value)) return *found + 1;
  if (strata.values.size() >= most_strata(contents)) {
    strata.is_crowded = true;
    return Strata::kShared;
  }
  strata.values.push_back(value);
  index_.add_last(strata.values, 0);
  strata.steps.push_back(strata.steps[Strata::kShared]);
  return static_cast<std::uint32_t>(strata.values.size());
}

std::vector<std::uint32_t> StratumIndex::of_bins(Contents& contents) {
  std::vector<std::uint32_t> strata(contents.bins.size());
  for (std::size_t bin = 0; bin < strata.size(); ++bin)
    strata[bin] = of_key(contents, contents.bins.keys[bin]);
  return strata;
}

void fit_strata(Outline& contents) {
  Strata& strata = contents.strata;
  if (strata.values.size() <= most_strata(contents)) return;
  std::vector<std::uint32_t> kept(most_strata(contents));
  std::iota(kept.begin(), kept.end(), 0);
  strata.values.keep(kept);
  strata.is_crowded = true;
  for (; strata.steps.size() > 1 + kept.size(); strata.steps.pop_back()) {
    std::vector<double>& shared = strata.steps[Strata::kShared];
    std::ranges::transform(shared, strata.steps.back(), shared.begin(), std::ranges::max);
  }
}

}  // namespace subsum::detail
