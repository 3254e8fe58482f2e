#include "snapshot/ranking.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/system/poller.h"
#include "estimate/interval_side.h"
#include "sketch/state/columns/names.h"
#include "snapshot/picking.h"

namespace subsum::detail {

Quantity quantity_to_rank(const Outline& sketch, const TopOptions& options) {
  check_confidence(options.confidence);
  if (!options.metric) return {};
  return {Quantity::kSum, metric_position(sketch, *options.metric)};
}

std::vector<RankedGroup> rank_groups(const Estimator& estimator, const TopOptions& options,
                                     const Groups& given) {
  const auto& [view, dependence, groups, missing_group] = given;
  const Quantity quantity = quantity_to_rank(estimator.outline(), options);
  Poller poller(options.poll);
  // A value that a list left out is no heavier than its ceiling, however lucky its bins were.
  const std::size_t lane = quantity.kind == Quantity::kSum ? sum_lane(quantity.metric) : kCountLane;
  const bool has_ceiling =
      view.kind == View::kList && dependence.is_one_slice() && dependence.columns.size() == 1;
  const double ceiling = has_ceiling ? view.margin->ceilings[lane] : HUGE_VAL;
  std::vector<Estimate> estimates;
  std::vector<std::pair<double, double>> weights;
  const auto estimate_of = [&](const LinearForm& form, double low_share) {
    return estimator.estimate(form, dependence, options.confidence,
                              {estimator.needed_a_bin(form), low_share});
  };
  const auto has_cell = [first_cell = view.first_cell](const LinearForm& form) {
    return !form.terms.empty() && form.terms.back().bin >= first_cell;
  };
  for (const LinearForm* const group : groups) {
    poller.tick();
    const double value = estimates.emplace_back(estimate_of(*group, 1)).value;
    weights.emplace_back(has_cell(*group) ? value : std::min(value, ceiling),
                         estimator.seen(*group));
  }
  std::vector<std::size_t> order(groups.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(),
                           [&](std::size_t group) { return poller.ticking()(weights[group]); });
  const double runner_up = order.size() > options.k ? weights[order[options.k]].first : 0;
  order.resize(std::min(order.size(), options.k));
  if (has_ceiling)
    std::ranges::stable_sort(order, std::greater(),
                             [&](std::size_t group) { return estimates[group].value; });

  std::vector<const LinearForm*> forms;
  forms.reserve(order.size());
  for (const std::size_t group : order) forms.push_back(groups[group]);
  const std::vector<double> shares =
      low_shares(estimator, {forms, dependence, groups.size(), runner_up}, options.confidence);
  for (std::size_t place = 0; place < order.size(); ++place) {
    poller.tick();
    if (shares[place] < 1) estimates[order[place]] = estimate_of(*forms[place], shares[place]);
  }

  const double certain_ceiling =
      has_ceiling && view.margin->has_certain_ceilings ? ceiling : HUGE_VAL;
  std::vector<double> lows;
  std::vector<double> highs;
  for (std::size_t group = 0; group < groups.size(); ++group) {
    const auto [value, variance, low, high] = estimates[group];
    lows.push_back(low);
    highs.push_back(has_cell(*groups[group]) ? high
                                             : std::max(low, std::min(high, certain_ceiling)));
  }
  std::ranges::sort(lows, {}, poller.ticking());
  std::ranges::sort(highs, {}, poller.ticking());
  const double missing = std::min(
      estimator.estimate(missing_group, dependence, options.confidence).high, certain_ceiling);
  std::vector<RankedGroup> ranked;
  for (const std::size_t group : order) {
    poller.tick();
    const Estimate& estimate = estimates[group];
    const LinearForm& form = *groups[group];
    const bool is_noise = estimator.is_noise(form, dependence, options.confidence,
                                             {estimator.needed_a_bin(form), shares[ranked.size()]});
    const auto surely_above = lows.end() - std::ranges::upper_bound(lows, estimate.high);
    const auto maybe_above = highs.end() - std::ranges::lower_bound(highs, estimate.low);
    ranked.push_back(
        {group, estimate, static_cast<std::size_t>(surely_above) + 1, std::nullopt, is_noise});
    if (view.is_exact || estimate.low > missing)
      ranked.back().rank_high = static_cast<std::size_t>(maybe_above);
  }
  return ranked;
}

}  // namespace subsum::detail
