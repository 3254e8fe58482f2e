#include "query/ranking.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "base/system/poller.h"
#include "estimate/interval_side.h"
#include "sketch/state/names.h"

namespace subsum::detail {

Quantity quantity_to_rank(const Schema& schema, const TopOptions& options) {
  check_confidence(options.confidence);
  if (!options.metric) return {};
  return {Quantity::kSum, static_cast<std::uint32_t>(metric_position(schema, *options.metric))};
}

std::vector<RankedGroup> rank_groups(const Estimator& estimator, const TopOptions& options,
                                     const KeyDependence& dependence,
                                     std::span<const LinearForm* const> groups) {
  const Quantity quantity = quantity_to_rank(estimator.contents().schema, options);
  Poller poller(options.poll);
  const bool exact = estimator.contents().exact();
  std::vector<Estimate> estimates;
  std::vector<std::pair<double, double>> weights;
  std::vector<double> lows;
  std::vector<double> highs;
  for (const LinearForm* const group : groups) {
    poller.tick();
    const LinearForm& form = *group;
    const Estimate& estimate =
        estimates.emplace_back(estimator.estimate(form, dependence, options.confidence));
    weights.emplace_back(estimate.value, estimator.seen(form));
    lows.push_back(estimate.low);
    highs.push_back(estimate.high);
  }
  std::ranges::sort(lows, {}, poller.ticking());
  std::ranges::sort(highs, {}, poller.ticking());
  std::vector<std::size_t> order(groups.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(),
                           [&](std::size_t group) { return poller.ticking()(weights[group]); });
  order.resize(std::min(order.size(), options.k));

  const double missing =
      estimator.estimate(LinearForm::sum(quantity, {}), dependence, options.confidence).high;
  std::vector<RankedGroup> ranked;
  for (const std::size_t group : order) {
    const Estimate& estimate = estimates[group];
    const auto surely_above = lows.end() - std::ranges::upper_bound(lows, estimate.high);
    const auto maybe_above = highs.end() - std::ranges::lower_bound(highs, estimate.low);
    ranked.push_back({group, estimate, static_cast<std::size_t>(surely_above) + 1, std::nullopt});
    if (exact || estimate.low > missing)
      ranked.back().rank_high = static_cast<std::size_t>(maybe_above);
  }
  return ranked;
}

}  // namespace subsum::detail
