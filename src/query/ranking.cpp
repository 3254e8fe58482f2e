#include "query/ranking.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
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
                                     const Groups& given) {
  const auto& [view, dependence, groups, missing_group] = given;
  const Quantity quantity = quantity_to_rank(estimator.contents().schema, options);
  Poller poller(options.poll);
  // A value that a list left out is no heavier than its ceiling, however lucky its bins were.
  const std::size_t lane = quantity.kind == Quantity::kSum ? sum_lane(quantity.metric) : kCountLane;
  const bool has_ceiling = view.kind == View::kList && dependence.is_one_slice();
  const double ceiling = has_ceiling ? view.margin->ceilings[lane] : HUGE_VAL;
  std::vector<Estimate> estimates;
  std::vector<std::pair<double, double>> weights;
  std::vector<double> lows;
  std::vector<double> highs;
  for (const LinearForm* const group : groups) {
    poller.tick();
    const LinearForm& form = *group;
    const Estimate& estimate =
        estimates.emplace_back(estimator.estimate(form, dependence, options.confidence));
    const bool is_listed = !form.terms.empty() && form.terms.back().bin >= view.first_cell;
    weights.emplace_back(is_listed ? estimate.value : std::min(estimate.value, ceiling),
                         estimator.seen(form));
    const bool is_capped = has_ceiling && !is_listed && view.margin->has_certain_ceilings;
    lows.push_back(estimate.low);
    highs.push_back(is_capped ? std::max(estimate.low, std::min(estimate.high, ceiling))
                              : estimate.high);
  }
  std::ranges::sort(lows, {}, poller.ticking());
  std::ranges::sort(highs, {}, poller.ticking());
  std::vector<std::size_t> order(groups.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(),
                           [&](std::size_t group) { return poller.ticking()(weights[group]); });
  order.resize(std::min(order.size(), options.k));
  if (has_ceiling)
    std::ranges::stable_sort(order, std::greater(),
                             [&](std::size_t group) { return estimates[group].value; });

  double missing = estimator.estimate(missing_group, dependence, options.confidence).high;
  if (has_ceiling && view.margin->has_certain_ceilings) missing = std::min(missing, ceiling);
  std::vector<RankedGroup> ranked;
  for (const std::size_t group : order) {
    const Estimate& estimate = estimates[group];
    const auto surely_above = lows.end() - std::ranges::upper_bound(lows, estimate.high);
    const auto maybe_above = highs.end() - std::ranges::lower_bound(highs, estimate.low);
    ranked.push_back({group, estimate, static_cast<std::size_t>(surely_above) + 1, std::nullopt});
    if (view.is_exact || estimate.low > missing)
      ranked.back().rank_high = static_cast<std::size_t>(maybe_above);
  }
  return ranked;
}

}  // namespace subsum::detail
