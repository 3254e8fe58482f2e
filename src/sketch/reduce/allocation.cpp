#include "sketch/reduce/allocation.h"

#include <algorithm>
#include <cmath>

#include "sketch/reduce/sampling.h"

namespace subsum::detail {

std::vector<Allocation> allocate_bins(std::span<const std::uint32_t> strata,
                                      std::span<const double> sizes, std::size_t target) {
  std::vector<std::size_t> counts(std::ranges::max(strata) + 1);
  for (const std::uint32_t stratum : strata) ++counts[stratum];
  const std::size_t present =
      counts.size() - static_cast<std::size_t>(std::ranges::count(counts, 0U));
  const std::size_t quota = target / (2 * present);
  // A joint draw could leave a stratum that expects fewer than this short of its quota.
  const double safe = static_cast<double>(quota) + 2 * std::sqrt(static_cast<double>(quota)) + 1;

  std::vector<Allocation> own(counts.size());  // Those with a target are drawn on their own.
  Allocation joint{{}, {}, target};
  for (bool has_changed = true; has_changed;) {
    joint.members.clear();
    joint.sizes.clear();
    for (std::uint32_t bin = 0; bin < sizes.size(); ++bin) {
      if (own[strata[bin]].target > 0) continue;
      joint.members.push_back(bin);
      joint.sizes.push_back(sizes[bin]);
    }
    if (quota == 0 || joint.members.size() <= joint.target) break;
    const double threshold = find_threshold(joint.sizes, joint.target);
    std::vector<double> expected(counts.size());
    for (const std::uint32_t bin : joint.members)
      expected[strata[bin]] += std::min(1.0, sizes[bin] / threshold);
    has_changed = false;
    for (std::size_t stratum = 0; stratum < counts.size(); ++stratum) {
      if (own[stratum].target > 0 || counts[stratum] == 0 || expected[stratum] >= safe) continue;
      const std::size_t bins =
          std::min(counts[stratum], std::max(quota, static_cast<std::size_t>(expected[stratum])));
      if (bins + quota > joint.target) continue;
      own[stratum].target = bins;
      joint.target -= bins;
      has_changed = true;
    }
  }
  for (std::uint32_t bin = 0; bin < sizes.size(); ++bin) {
    if (own[strata[bin]].target == 0) continue;
    own[strata[bin]].members.push_back(bin);
    own[strata[bin]].sizes.push_back(sizes[bin]);
  }
  std::erase_if(own, [](const Allocation& one) { return one.target == 0; });
  own.push_back(std::move(joint));
  return own;
}

}  // namespace subsum::detail
