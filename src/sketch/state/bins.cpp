#include "sketch/state/bins.h"

#include <algorithm>
#include <bit>
#include <cassert>
#include <cmath>
#include <functional>
#include <utility>

namespace subsum::detail {
namespace {

// Adds variances V and V' whose errors may be correlated. For any r > 0, (1 + r) V + (1 + 1/r) V'
// bounds the variance of the sum. The bound is exact for fully correlated errors when r is the
// ratio of their standard deviations.
void add_correlated_variances(std::span<Lane> lanes, std::size_t bin, const Lanes& other,
                              std::size_t from) {
  for (const DrawKind kind : {kPlain, kBalanced}) {
    const double ours = lanes[kCountLane].variances[kind].variance[bin];
    const double theirs = other[kCountLane].variances[kind].variance[from];
    if (theirs == 0) continue;
    const double ratio = ours > 0 ? std::sqrt(theirs / ours) : 0;
    const double our_weight = 1 + ratio;
    const double their_weight = ratio > 0 ? 1 + 1 / ratio : 1;
    for (std::size_t lane = 0; lane < lanes.size(); ++lane) {
      for (const auto plane : {&Variances::variance, &Variances::covariance}) {
        Plane& target = lanes[lane].variances[kind].*plane;
        const Plane& source = other[lane].variances[kind].*plane;
        target.set(bin, our_weight * target[bin] + their_weight * source[from]);
      }
    }
  }
}

}  // namespace

void Plane::keep(std::span<const std::uint32_t> kept) {
  assert(std::ranges::adjacent_find(kept, std::greater_equal()) == kept.end());
  std::size_t to = 0;
  for (; to < kept.size() && kept[to] < values_.size(); ++to) values_[to] = values_[kept[to]];
  values_.resize(to);
}

void Plane::append(std::size_t bins, Plane other) {
  if (other.empty()) return;
  values_.reserve(bins + other.values_.size());
  values_.resize(bins);
  values_.insert(values_.end(), other.values_.begin(), other.values_.end());
}

bool Plane::is_within(double least, double most) const {
  return std::ranges::all_of(values_,
                             [&](double value) { return value >= least && value <= most; });
}

bool Plane::operator==(const Plane& other) const {
  for (std::size_t bin = 0; bin < std::max(values_.size(), other.values_.size()); ++bin) {
    if ((*this)[bin] != other[bin]) return false;
  }
  return true;
}

// Appending a bin is then usually just a store.
void Plane::grow(std::size_t bins) {
  values_.resize(bins < kStep ? std::bit_ceil(bins) : (bins + kStep - 1) / kStep * kStep);
}

void Bins::survive(std::span<const double> scales, DrawKind kind) {
  assert(scales.size() <= size());
  const auto last_bins = [&](Plane& plane) { return plane.dense(size()) + size() - scales.size(); };
  const double* const count_seen = last_bins(lanes[kCountLane].seen);
  const double* const count_extra = last_bins(lanes[kCountLane].extra);
  // The count is scaled last, because the covariances need its unscaled value.
  for (std::size_t index = lanes.size(); index-- > 0;) {
    Lane& lane = lanes[index];
    if (index != kCountLane && lane.seen.empty() && lane.extra.empty()) continue;
    for (Variances& variances : lane.variances) {
      for (Plane* plane : {&variances.variance, &variances.covariance}) {
        if (plane->empty()) continue;
        double* const values = last_bins(*plane);
        for (std::size_t bin = 0; bin < scales.size(); ++bin) values[bin] *= scales[bin];
      }
    }
    const double* const seen = last_bins(lane.seen);
    double* const extra = last_bins(lane.extra);
    const auto add_product = [&](Plane& plane, const double* other_seen,
                                 const double* other_extra) {
      double* const values = last_bins(plane);
      for (std::size_t bin = 0; bin < scales.size(); ++bin) {
        values[bin] += (seen[bin] + extra[bin]) * (other_seen[bin] + other_extra[bin]) *
                       ((scales[bin] - 1) * scales[bin]);
      }
    };
    add_product(lane.variances[kind].variance, seen, extra);
    if (index != kCountLane) add_product(lane.variances[kind].covariance, count_seen, count_extra);
    for (std::size_t bin = 0; bin < scales.size(); ++bin)
      extra[bin] += (seen[bin] + extra[bin]) * (scales[bin] - 1);
  }
}

void add_lanes(LaneSpan ours, const Lanes& theirs, std::span<const std::uint32_t> places,
               bool correlated) {
  assert(theirs.size() >= ours.lanes.size());
  assert(std::ranges::all_of(places, [&](std::uint32_t bin) { return bin < ours.bins; }));
  const auto combine = [&](Plane& sums, const Plane& added, auto combined) {
    if (added.empty()) return;
    double* const values = sums.dense(ours.bins);
    for (std::size_t from = 0; from < places.size(); ++from)
      values[places[from]] = combined(values[places[from]], added[from]);
  };
  for (std::size_t bin = 0; correlated && bin < places.size(); ++bin)
    add_correlated_variances(ours.lanes, places[bin], theirs, bin);
  for (std::size_t index = 0; index < ours.lanes.size(); ++index) {
    Lane& lane = ours.lanes[index];
    const Lane& source = theirs[index];
    combine(lane.seen, source.seen, std::plus());
    combine(lane.extra, source.extra, std::plus());
    combine(lane.gap, source.gap, [&](double own, double other) {
      return correlated ? own + other : std::max(own, other);
    });
    for (std::size_t kind = 0; !correlated && kind < lane.variances.size(); ++kind) {
      combine(lane.variances[kind].variance, source.variances[kind].variance, std::plus());
      combine(lane.variances[kind].covariance, source.variances[kind].covariance, std::plus());
    }
  }
}

void count_draws_as_plain(LaneSpan numbers) {
  for (Lane& lane : numbers.lanes) {
    const Variances balanced = std::exchange(lane.variances[kBalanced], {});
    for (std::size_t bin = 0; !balanced.variance.empty() && bin < numbers.bins; ++bin) {
      lane.variances[kPlain].variance.add(bin, balanced.variance[bin]);
      lane.variances[kPlain].covariance.add(bin, balanced.covariance[bin]);
    }
  }
}

void scale_lanes(Lanes& lanes, double factor) {
  for (Lane& lane : lanes) {
    for (Plane* plane : {&lane.seen, &lane.extra, &lane.gap}) plane->scale(factor);
    for (Variances& variances : lane.variances) {
      variances.variance.scale(factor * factor);
      variances.covariance.scale(factor * factor);
    }
  }
}

void keep_in_lanes(Lanes& lanes, std::span<const std::uint32_t> kept) {
  for (Lane& lane : lanes) {
    for (Plane* plane : planes_of(lane)) plane->keep(kept);
  }
}

void Bins::reserve(std::size_t bins) {
  keys.reserve_like(bins);
  for (Lane& lane : lanes) {
    if (lane.seen.empty()) continue;
    for (Plane* plane : {&lane.seen, &lane.extra, &lane.gap, &lane.variances[kPlain].variance,
                         &lane.variances[kPlain].covariance})
      plane->reserve(bins + Plane::kStep);
  }
}

void Bins::append(Bins others) {
  if (size() == 0) {
    *this = std::move(others);
    return;
  }
  for (std::size_t lane = 0; lane < lanes.size(); ++lane) {
    const auto theirs = planes_of(others.lanes[lane]);
    for (std::size_t at = 0; Plane* const plane : planes_of(lanes[lane]))
      plane->append(size(), std::move(*theirs[at++]));
  }
  keys.append(others.keys);
}

void Bins::keep(std::span<const std::uint32_t> kept) {
  keys.keep(kept);
  keep_in_lanes(lanes, kept);
}

}  // namespace subsum::detail
