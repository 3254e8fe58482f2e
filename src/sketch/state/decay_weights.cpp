// RowWeigher::weigh, compiled once for each instruction set and chosen at run time.

#include "sketch/state/decay.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sketch/state/decay_weights.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace subsum::detail::HWY_NAMESPACE {

// Two loops, because only some instruction sets can convert a vector of 64-bit integers.
Time weigh_times(const RowWeigher& weigher, std::span<const Time> times,
                 double* HWY_RESTRICT weights) {
  Duration::rep latest = Duration::min().count();
  for (std::size_t row = 0; row < times.size(); ++row) {
    weights[row] = weigher.since_landmark(times[row]);
    latest = std::max(latest, times[row].time_since_epoch().count());
  }
  for (double& weight : std::span(weights, times.size())) weight = weigher.weight_after(weight);
  return Time(Duration(latest));
}

}  // namespace subsum::detail::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace subsum::detail {

HWY_EXPORT(weigh_times);

Time RowWeigher::weigh(std::span<const Time> times, double* weights) const {
  return HWY_DYNAMIC_DISPATCH(weigh_times)(*this, times, weights);
}

}  // namespace subsum::detail
#endif
