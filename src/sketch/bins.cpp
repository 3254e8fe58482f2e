#include "sketch/bins.h"

#include <algorithm>
#include <cmath>

namespace subsum::detail {

void Plane::keep(std::span<const std::uint32_t> kept) {
  std::size_t to = 0;
  for (; to < kept.size() && kept[to] < values_.size(); ++to) values_[to] = values_[kept[to]];
  values_.resize(to);
}

void Bins::survive(std::size_t bin, double probability, Share share) {
  const double scale = 1 / probability;
  const double spread = (scale - 1) * scale;
  const double count = lanes[kCountLane].estimate(bin);
  for (std::size_t index = 0; index < lanes.size(); ++index) {
    Lane& lane = lanes[index];
    if (lane.seen.empty() && lane.extra.empty()) continue;
    const double estimate = lane.estimate(bin);
    for (Noise& noise : lane.noise) {
      noise.variance.set(bin, noise.variance[bin] * scale);
      noise.covariance.set(bin, noise.covariance[bin] * scale);
    }
    lane.noise[share].variance.add(bin, estimate * estimate * spread);
    if (index != kCountLane) lane.noise[share].covariance.add(bin, estimate * count * spread);
    lane.extra.set(bin, estimate * scale - lane.seen[bin]);
  }
}

void Bins::add(std::size_t bin, const Bins& other, std::size_t from, bool correlated) {
  for (const Share share : {kPlain, kBalanced}) {
    // (1 + r) V + (1 + 1/r) V' bounds the variance of a sum for any r > 0, and is exact for two
    // copies of one error when r is the ratio of their standard deviations.
    const double ours = lanes[kCountLane].noise[share].variance[bin];
    const double theirs = other.lanes[kCountLane].noise[share].variance[from];
    if (theirs == 0) continue;
    const double ratio = correlated && ours > 0 ? std::sqrt(theirs / ours) : 0;
    const double our_weight = 1 + ratio;
    const double their_weight = ratio > 0 ? 1 + 1 / ratio : 1;
    for (std::size_t lane = 0; lane < lanes.size(); ++lane) {
      for (const auto plane : {&Noise::variance, &Noise::covariance}) {
        Plane& target = lanes[lane].noise[share].*plane;
        const Plane& source = other.lanes[lane].noise[share].*plane;
        target.set(bin, our_weight * target[bin] + their_weight * source[from]);
      }
    }
  }
  for (std::size_t lane = 0; lane < lanes.size(); ++lane) {
    const Lane& source = other.lanes[lane];
    lanes[lane].seen.add(bin, source.seen[from]);
    lanes[lane].extra.add(bin, source.extra[from]);
    const double gap = lanes[lane].gap[bin];
    lanes[lane].gap.set(bin, correlated ? gap + source.gap[from] : std::max(gap, source.gap[from]));
  }
}

void Bins::keep(std::span<const std::uint32_t> kept) {
  keys.keep(kept);
  for (Lane& lane : lanes) {
    for (Plane* plane : planes_of(lane)) plane->keep(kept);
  }
}

}  // namespace subsum::detail
