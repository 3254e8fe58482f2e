#include "sketch/reduce/reduce.h"

#include <algorithm>
#include <bit>
#include <cassert>
#include <cmath>

#include "sketch/reduce/allocation.h"
#include "sketch/reduce/balance.h"
#include "sketch/reduce/sampling.h"
#include "sketch/state/strata.h"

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
    contents.random.mix(std::bit_cast<std::uint64_t>(metric.sum.value()));
  }
  if (contents.lineage.empty()) contents.lineage.push_back(contents.random.next());
}

void raise_steps(std::vector<double>& steps, double threshold, const Contents& contents,
                 std::span<const double> scales) {
  const auto raise = [&](std::size_t lane, double step) {
    steps[lane] = std::max(steps[lane], step);
  };
  raise(kCountLane, threshold);
  for (std::size_t metric = 0; metric < scales.size(); ++metric) {
    if (contents.totals[metric].magnitude > 0) raise(sum_lane(metric), threshold / scales[metric]);
  }
}

struct Draw {
  double threshold;
  std::vector<std::uint8_t> survives;
};

// `sizes` are those of the bins `members`, or of all the bins if that is empty.
Draw draw_fixed_size(Contents& contents, std::span<const double> sizes, std::size_t target,
                     Reduction method, Effort effort, std::span<const std::uint32_t> members = {}) {
  Draw draw{find_threshold(sizes, target), std::vector<std::uint8_t>(sizes.size())};
  std::vector<std::uint32_t> light(sizes.size());
  std::vector<double> probabilities(sizes.size());
  std::size_t light_count = 0;
  for (std::uint32_t bin = 0; bin < sizes.size(); ++bin) {
    draw.survives[bin] = static_cast<std::uint8_t>(sizes[bin] >= draw.threshold);
    light[light_count] = bin;
    probabilities[light_count] = sizes[bin] / draw.threshold;
    light_count += 1U - draw.survives[bin];
  }
  light.resize(light_count);
  probabilities.resize(light_count);
  // Heavy bins fill the whole target only if the light ones add up to less than rounding error.
  const std::size_t light_target = target - (sizes.size() - light_count);
  if (light_target == 0) return draw;
  std::vector<std::uint32_t> bins(members.empty() ? 0 : light_count);
  for (std::size_t at = 0; at < bins.size(); ++at) bins[at] = members[light[at]];
  for (const std::uint32_t pick :
       method == Reduction::kBalanced
           ? balanced_sample(contents, members.empty() ? light : bins, probabilities, light_target,
                             effort)
           : pivotal_sample(probabilities, light_target, contents.random)) {
    draw.survives[light[pick]] = 1;
  }
  return draw;
}

// `strata` has each bin's stratum. Each stratum that is sampled gets its place in `thresholds` set.
Draw draw_by_strata(Contents& contents, std::span<const std::uint32_t> strata,
                    std::span<const double> sizes, std::size_t target, Reduction method,
                    Effort effort, std::span<double> thresholds) {
  Draw draw{0, std::vector<std::uint8_t>(sizes.size(), 1)};
  for (const auto& [members, own_sizes, own_target] : allocate_bins(strata, sizes, target)) {
    if (own_target >= members.size()) continue;
    const Draw own = draw_fixed_size(contents, own_sizes, own_target, method, effort, members);
    for (std::size_t at = 0; at < members.size(); ++at) {
      draw.survives[members[at]] = own.survives[at];
      // A stratum whose bins are all heavy stays exact.
      if (own_sizes[at] < own.threshold) thresholds[strata[members[at]]] = own.threshold;
    }
  }
  return draw;
}

// Keeps up to `target` bins with the highest priorities. The next highest is the threshold.
Draw keep_highest(std::span<const double> priorities, std::size_t target) {
  std::vector<double> ranked(priorities.begin(), priorities.end());
  std::ranges::nth_element(ranked, ranked.begin() + static_cast<std::ptrdiff_t>(target),
                           std::greater());
  Draw draw{ranked[target], std::vector<std::uint8_t>(priorities.size())};
  std::ranges::transform(priorities, draw.survives.begin(),
                         [&](double priority) { return priority > draw.threshold; });
  return draw;
}

Draw draw_by_priority(Contents& contents, std::vector<double> sizes, std::size_t target) {
  for (double& size : sizes) size /= contents.random.uniform();
  contents.fixed_total = false;
  return keep_highest(sizes, target);
}

// Drops the bins that did not survive, and returns the old positions of those that did.
std::vector<std::uint32_t> keep_survivors(Bins& bins, const Draw& draw) {
  std::vector<std::uint32_t> kept(draw.survives.size() + 1);
  std::size_t count = 0;
  for (std::uint32_t bin = 0; bin < draw.survives.size(); ++bin) {
    kept[count] = bin;
    count += draw.survives[bin];
  }
  kept.resize(count);
  bins.keep(kept);
  return kept;
}

double subtract_threshold(Contents& contents, std::span<const double> counts, std::size_t target) {
  const Draw draw = keep_highest(counts, target);
  keep_survivors(contents.bins, draw);
  for (std::size_t bin = 0; bin < contents.bins.size(); ++bin)
    contents.bins.lanes[kCountLane].seen.add(bin, -draw.threshold);
  contents.steps[kCountLane] += draw.threshold;
  return draw.threshold;
}

std::size_t bins_to_store(const Contents& contents) {
  // Rounding moves the sizes a little, which must not cost a stored sketch another bin.
  if (!contents.resolution || contents.is_rounded()) return contents.bin_limit;
  // A key whose share of the rows, or of any metric, reaches the resolution is at least this large.
  const double threshold = kResolutionSlack * *contents.resolution * contents.count();
  double needed = 0;
  for (const double size : bin_sizes(contents.bins, contents.size_scales()))
    needed += std::min(1.0, size / threshold);
  return std::clamp<std::size_t>(static_cast<std::size_t>(std::ceil(needed - 1e-6)), 1,
                                 contents.bin_limit);
}

}  // namespace

std::vector<double> reduce(Contents& contents, std::size_t target, Reduction method,
                           Effort effort) {
  assert(target > 0 && target < contents.bins.size());
  contents.rounded_rows = 0;
  const std::vector<double> scales = contents.size_scales();
  const std::vector<double> sizes = bin_sizes(contents.bins, scales);
  if (method == Reduction::kMisraGries) return {subtract_threshold(contents, sizes, target)};

  mix_in_data(contents, sizes);
  std::vector<std::uint32_t> strata;
  std::vector<double> thresholds;
  Draw draw{};
  if (contents.strata.empty()) {
    draw = method == Reduction::kPriority
               ? draw_by_priority(contents, sizes, target)
               : draw_fixed_size(contents, sizes, target, method, effort);
    thresholds = {draw.threshold};
  } else {
    strata = StratumIndex(contents).of_bins(contents);
    thresholds.resize(contents.strata.steps.size());
    draw = draw_by_strata(contents, strata, sizes, target, method, effort, thresholds);
    for (std::size_t stratum = 0; stratum < thresholds.size(); ++stratum)
      raise_steps(contents.strata.steps[stratum], thresholds[stratum], contents, scales);
  }
  raise_steps(contents.steps, std::ranges::max(thresholds), contents, scales);
  const std::vector<std::uint32_t> kept = keep_survivors(contents.bins, draw);
  std::vector<double> factors(kept.size());
  for (std::size_t bin = 0; bin < kept.size(); ++bin)
    factors[bin] =
        std::max(1.0, thresholds[strata.empty() ? 0 : strata[kept[bin]]] / sizes[kept[bin]]);
  contents.bins.survive(factors, method == Reduction::kBalanced ? kBalanced : kPlain);
  return thresholds;
}

Survivors reduce_some(Contents& contents, std::span<const std::uint32_t> members,
                      std::size_t target) {
  const std::vector<double> scales = contents.size_scales();
  const std::vector<double> sizes = bin_sizes(contents.bins, scales);
  mix_in_data(contents, sizes);
  std::vector<double> own_sizes(members.size());
  std::ranges::transform(members, own_sizes.begin(), [&](std::uint32_t bin) { return sizes[bin]; });
  const Draw own =
      draw_fixed_size(contents, own_sizes, target, Reduction::kSplitting, Effort::kQuick);
  Draw draw{own.threshold, std::vector<std::uint8_t>(sizes.size(), 1)};
  std::vector<double> factors(sizes.size(), 1);
  for (std::size_t at = 0; at < members.size(); ++at) {
    draw.survives[members[at]] = own.survives[at];
    factors[members[at]] = std::max(1.0, own.threshold / own_sizes[at]);
  }
  raise_steps(contents.steps, own.threshold, contents, scales);
  std::vector<std::uint32_t> kept = keep_survivors(contents.bins, draw);
  for (std::size_t bin = 0; bin < kept.size(); ++bin) factors[bin] = factors[kept[bin]];
  contents.bins.survive(std::span(factors).first(kept.size()), kPlain);
  return {own.threshold, std::move(kept)};
}

void reduce_to(Contents& contents, std::size_t bins, const MarginRoom& room) {
  const bool drops_bins = contents.bins.size() > bins;
  std::size_t cells = 0;
  for (const Margin& margin : contents.margins)
    cells += margin.is_named ? 0 : margin.table.bins.size();
  if (contents.exact() && !drops_bins) return contents.margins.clear();
  if (contents.exact() || !contents.is_rounded() || cells > room.cells)
    choose_margins(contents, room);
  if (drops_bins) reduce(contents, bins, contents.reduction, Effort::kThorough);
}

void reduce_for_storage(Contents& contents) {
  reduce_to(contents, bins_to_store(contents), MarginRoom::stored(contents));
}

}  // namespace subsum::detail
