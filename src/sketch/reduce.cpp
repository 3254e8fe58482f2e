#include "sketch/reduce.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "sketch/balance.h"
#include "sketch/sampling.h"

namespace subsum::detail {
namespace {

std::vector<double> bin_sizes(const Bins& bins, std::span<const double> scales) {
  std::vector<double> sizes(bins.size());
  for (std::size_t bin = 0; bin < sizes.size(); ++bin) {
    sizes[bin] = bins.lanes[kCountLane].estimate(bin);
  }
  for (std::size_t metric = 0; metric < scales.size(); ++metric) {
    const Lane& lane = bins.lanes[sum_lane(metric)];
    for (std::size_t bin = 0; bin < sizes.size(); ++bin) {
      sizes[bin] += std::abs(lane.estimate(bin)) * scales[metric];
    }
  }
  return sizes;
}

// Makes the coming draws depend on the data, so that shards with one seed draw independently.
void mix_in_data(Contents& contents, std::span<const double> sizes) {
  std::uint64_t digest = contents.bins.keys.digest();
  for (const double size : sizes) {
    digest = std::rotl(digest, 23) * 0x9e3779b97f4a7c15 + std::bit_cast<std::uint64_t>(size);
  }
  contents.random.mix(digest);
  for (const Totals& metric : contents.totals) {
    contents.random.mix(std::bit_cast<std::uint64_t>(metric.sum()));
  }
  if (contents.lineage.empty()) contents.lineage.push_back(contents.random.next());
}

void raise_steps(Contents& contents, double threshold, std::span<const double> scales) {
  const auto raise = [&](std::size_t lane, double step) {
    contents.steps[lane] = std::max(contents.steps[lane], step);
  };
  raise(kCountLane, threshold);
  for (std::size_t metric = 0; metric < scales.size(); ++metric) {
    if (contents.totals[metric].magnitude > 0) raise(sum_lane(metric), threshold / scales[metric]);
  }
}

}  // namespace

double reduce(Contents& contents, std::size_t target, std::optional<Effort> balancing) {
  Bins& bins = contents.bins;
  const std::vector<double> scales = contents.size_scales();
  const std::vector<double> sizes = bin_sizes(bins, scales);
  const double threshold = find_threshold(sizes, target);
  mix_in_data(contents, sizes);
  raise_steps(contents, threshold, scales);

  std::vector<std::uint8_t> survives(sizes.size());
  std::vector<std::uint32_t> light(sizes.size());
  std::vector<double> probabilities(sizes.size());
  std::size_t light_count = 0;
  for (std::uint32_t bin = 0; bin < sizes.size(); ++bin) {
    survives[bin] = static_cast<std::uint8_t>(sizes[bin] >= threshold);
    light[light_count] = bin;
    probabilities[light_count] = sizes[bin] / threshold;
    light_count += 1U - survives[bin];
  }
  light.resize(light_count);
  probabilities.resize(light_count);
  const std::size_t light_target = target - (sizes.size() - light_count);
  for (const std::uint32_t pick :
       balancing ? balanced_sample(contents, light, probabilities, light_target, *balancing)
                 : pivotal_sample(probabilities, light_target, contents.random)) {
    survives[light[pick]] = 1;
  }

  std::vector<std::uint32_t> kept(target + 1);
  std::size_t kept_count = 0;
  for (std::uint32_t bin = 0; bin < sizes.size(); ++bin) {
    kept[kept_count] = bin;
    kept_count += survives[bin];
  }
  kept.resize(kept_count);
  bins.keep(kept);
  for (std::size_t bin = 0; bin < kept.size(); ++bin) {
    if (sizes[kept[bin]] < threshold)
      bins.survive(bin, sizes[kept[bin]] / threshold, balancing ? kBalanced : kPlain);
  }
  return threshold;
}

}  // namespace subsum::detail
