#include "query/ranking.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <set>

#include "estimate/interval_side.h"
#include "sketch/state/names.h"

namespace subsum::detail {

TopQuestion::TopQuestion(const Schema& schema, const TopOptions& options)
    : k(options.k), confidence(options.confidence) {
  check_confidence(confidence);
  for (const std::string& name : options.by.empty() ? schema.keys : options.by) {
    const std::size_t column = key_position(schema, name);
    if (std::ranges::count(by, column) > 0) {
      throw UsageError(fmt::format("the key column '{}' is named twice", name));
    }
    by.push_back(column);
  }
  if (options.metric) {
    quantity = {Quantity::kSum,
                static_cast<std::uint32_t>(metric_position(schema, *options.metric))};
  }
}

KeyDependence TopQuestion::dependence(std::span<const std::size_t> filter_columns) const {
  std::set<std::size_t> columns(by.begin(), by.end());
  columns.insert(filter_columns.begin(), filter_columns.end());
  return {{columns.begin(), columns.end()}, columns.size() == by.size()};
}

std::vector<RankedGroup> rank_groups(const Estimator& estimator, const TopQuestion& question,
                                     const KeyDependence& dependence,
                                     std::span<const std::vector<std::uint32_t>> groups) {
  const bool exact = estimator.contents().exact();
  std::vector<Estimate> estimates;
  std::vector<std::pair<double, double>> weights;
  std::vector<double> lows;
  std::vector<double> highs;
  for (const auto& bins : groups) {
    const LinearForm form = LinearForm::sum(question.quantity, bins);
    const Estimate& estimate =
        estimates.emplace_back(estimator.estimate(form, dependence, question.confidence));
    weights.emplace_back(estimate.value, estimator.seen(form));
    lows.push_back(estimate.low);
    highs.push_back(estimate.high);
  }
  std::ranges::sort(lows);
  std::ranges::sort(highs);
  std::vector<std::size_t> order(groups.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(),
                           [&](std::size_t group) { return weights[group]; });
  order.resize(std::min(order.size(), question.k));

  const double missing =
      estimator.estimate(LinearForm::sum(question.quantity, {}), dependence, question.confidence)
          .high;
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
