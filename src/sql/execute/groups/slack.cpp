#include "sql/execute/groups/slack.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "sql/bind/types/buckets.h"

namespace subsum::detail::sql {

CutBuckets::CutBuckets(const Relation& group) {
  constexpr std::size_t kMostSides = 64;
  std::set<std::int64_t> sides;
  Exprs tests;
  const auto search = [&](const ExprPtr& expr) {
    if (!expr->has(Expr::kHasCut)) return;
    for_each_part(expr, [&](const ExprPtr& part) {
      if (part->op != Expr::kCut) return;
      if (!first) first = part;
      if (part->type.bucket_column.name != first->type.bucket_column.name)
        refuse_cut(*part, "a query that cuts another column's too");
      find_or_add(tests,
                  operation("=", {Type::kBoolean}, {part->arguments[0], part->arguments[1]}));
      sides.insert(0);
      for (const ExprPtr& offset : std::span(part->arguments).subspan(2))
        sides.insert(integer_in(offset->value));
    });
  };
  group.for_each_row_expression(search);
  std::ranges::for_each(group.aggregates, search);
  if (sides.size() > kMostSides) refuse_cut(*first, "a query with so many such limits");
  test = joined_by("OR", tests);
  offsets.assign(sides.begin(), sides.end());
}

Range slack_of(std::span<const LinearForm* const> forms, const Estimator& estimator,
               const View& view, const KeyDependence& dependence,
               const std::shared_ptr<const GroupLimits>& limits, double confidence) {
  std::map<std::pair<std::uint32_t, Quantity>, std::vector<double>> weights;
  for (std::size_t at = 0; at < forms.size(); ++at) {
    for (const auto& [entry, quantity, weight] : forms[at]->terms)
      weights.try_emplace({entry, quantity}, forms.size()).first->second[at] += weight;
  }
  // The most that can be added, and the most that can be taken away.
  std::array<LinearForm, 2> moves;
  for (const auto& [place, own] : weights) {
    auto [entry, quantity] = place;
    Range change = Range{std::ranges::min(own), std::ranges::max(own)} - exactly(own.front());
    const Range values = quantity.kind == Quantity::kSum
                             ? estimator.lost_rows().values_of(quantity.metric)
                             : Range();
    if (values.low < 0) {  // Some of the rows may add up to more than all of them do.
      change = change * values;
      quantity.kind = Quantity::kValues;
    }
    for (std::size_t side = 0; side < moves.size(); ++side) {
      const double weight = side == 0 ? change.high : -change.low;
      if (weight == 0) continue;
      moves[side].terms.push_back({entry, quantity, weight});
      auto& lost = moves[side].lost_weights;
      auto same = std::ranges::find(lost, quantity, &LinearForm::LostKeyWeights::quantity);
      if (same == lost.end()) same = lost.insert(same, {quantity, {}});
      same->range = hull(same->range, exactly(weight));
    }
  }
  const auto most = [&](LinearForm& form) {
    form.limits = limits;
    estimator.complete(form, view);
    return estimator.estimate(form, {dependence.columns}, confidence).high;
  };
  return {-most(moves[1]), most(moves[0])};
}

Range slack_through(double (*function)(double, double), double left, Range left_slack, double right,
                    Range right_slack) {
  const auto stops = [](double center, Range slack) {
    const Range ends = exactly(center) + slack;
    return std::array{ends.low, ends.high, std::clamp(0.0, ends.low, ends.high)};
  };
  if (left_slack.low == left_slack.high && right_slack.low == right_slack.high) return {};
  Range slack;
  for (const double first : stops(left, left_slack)) {
    for (const double second : stops(right, right_slack)) {
      const double change = function(first, second) - function(left, right);
      if (std::isnan(change)) return {-HUGE_VAL, HUGE_VAL};
      slack = hull(slack, exactly(change));
    }
  }
  return slack;
}

}  // namespace subsum::detail::sql
