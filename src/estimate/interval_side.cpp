#include "estimate/interval_side.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <boost/math/special_functions/erf.hpp>
#include <boost/math/special_functions/gamma.hpp>
#include <cassert>
#include <cmath>
#include <numbers>

#include "base/random.h"
#include "subsum/error.h"

namespace subsum::detail {
namespace {

using InDoubles = boost::math::policies::policy<boost::math::policies::promote_double<false>>;

// The upper quantile of a gamma distribution with mean 0, variance 1 and skewness 2 * skew.
double standard_quantile(double skew, double probability) {
  if (std::abs(skew) < 0.05) {  // The Cornish-Fisher expansion is good to four digits here.
    const double z = std::numbers::sqrt2 * boost::math::erfc_inv(2 * probability, InDoubles());
    return z + skew * (z * z - 1) / 3 + skew * skew * z * (z * z - 7) / 36;
  }
  // Cached, because inverting takes microseconds and most sampled keys have the same two skews.
  struct Cached {
    double skew, probability, quantile;
  };
  thread_local std::array<Cached, 64> cache{};
  Cached& cached = cache[Random(std::bit_cast<std::uint64_t>(skew)).below(cache.size())];
  if (cached.skew == skew && cached.probability == probability) return cached.quantile;
  const double shape = 1 / (skew * skew);
  const double quantile = skew > 0 ? boost::math::gamma_q_inv(shape, probability, InDoubles())
                                   : boost::math::gamma_p_inv(shape, probability, InDoubles());
  cached = {skew, probability, (quantile - shape) * skew};
  return cached.quantile;
}

}  // namespace

double IntervalSide::distance(double probability) const {
  assert(probability > 0 && probability < 1);
  const double deviation = std::hypot(std::sqrt(variance), lost_key);
  // With no such key sampled the other bound cannot miss, so this one has both their chances.
  const double least = -std::log(2 * probability) * std::max(0.0, unseen_key);
  if (deviation == 0) return least;
  const double relative_lost_key = lost_key / deviation;
  const double lost_key_share = relative_lost_key * relative_lost_key;
  const double skew = (1 - lost_key_share) * jump / deviation + lost_key_share * relative_lost_key;
  return std::max(
      least, lost_key + deviation * standard_quantile(std::clamp(skew, -1.0, 1.0), probability));
}

void check_confidence(double confidence) {
  if (confidence >= 0.5 && confidence < 1) return;
  throw UsageError(fmt::format(
      "the confidence must be at least 0.5 and below 1, such as 0.95, not {}", confidence));
}

}  // namespace subsum::detail
