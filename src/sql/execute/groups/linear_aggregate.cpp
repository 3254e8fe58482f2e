#include "sql/execute/groups/linear_aggregate.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "sql/execute/groups/slack.h"

namespace subsum::detail::sql {
namespace {

using LostWeights = std::vector<LinearForm::LostKeyWeights>;

// A quantity that is new has had the weight 0 so far, unless this is the first row.
void widen(LostWeights& all, Quantity quantity, Range range, bool is_first = false) {
  const auto found = std::ranges::find(all, quantity, &LinearForm::LostKeyWeights::quantity);
  if (found == all.end()) {
    all.push_back({quantity, is_first ? range : hull(range, {})});
  } else {
    found->range = hull(found->range, range);
  }
}

// Weights that vary by key may differ on a key that the sample lacks, even if none did on a bin.
void allow_other_weights(LostWeights& all, Quantity main, bool may_be_negative) {
  const auto is_zero = [](const auto& weights) {
    return weights.range.low == 0 && weights.range.high == 0;
  };
  if (std::ranges::all_of(all, is_zero)) widen(all, main, {may_be_negative ? -1.0 : 0.0, 1});
  for (auto& [quantity, range] : all) {
    if (range.low == range.high) range = hull(range, {});
  }
}

bool has_minus(const ExprPtr& expr) {
  return any_part(expr, [](const Expr& part) {
    return part.is(Expr::kOperator, "-") || number_in(part.value).value_or(0) < 0;
  });
}

}  // namespace

LinearAggregate::LinearAggregate(const ExprPtr& aggregate, const Estimator& estimator,
                                 const View& view, Operands& operands, bool has_slack)
    : estimator_(estimator),
      aggregate_(aggregate),
      view_(view),
      is_sampled_(!view.is_exact),
      has_bounds_(is_sampled_ || has_slack),
      // A sum of no values is NULL, but only an exact answer can tell that there were none.
      needs_count_(aggregate->name != "total" && (aggregate->name != "sum" || !is_sampled_)),
      weights_(aggregate, estimator, operands) {}

void LinearAggregate::start_survey() {
  surveyed_ = {};
  has_surveyed_ = false;
  row_range_.reset();
}

void LinearAggregate::survey(const RowWeights::Row& row) {
  Forms sample;
  try {
    if (const auto range = weights_.add_unfiltered(sample, row))
      row_range_ = hull(row_range_.value_or(*range), *range);
  } catch (const UsageError&) {
    return;  // The filter may exclude this key. If not, the query itself will complain.
  }
  for (const auto form : {&Forms::sum, &Forms::count}) {
    LostWeights& all = (surveyed_.*form).lost_weights;
    const LostWeights here = weights_of((sample.*form).terms);
    for (auto& [quantity, range] : all) {
      if (std::ranges::count(here, quantity, &LinearForm::LostKeyWeights::quantity) == 0)
        range = hull(range, {});
    }
    for (const auto& [quantity, range] : here) widen(all, quantity, range, !has_surveyed_);
  }
  has_surveyed_ = true;
}

void LinearAggregate::end_survey() {
  const ExprPtr argument =
      aggregate_->shape.operands > 0 ? aggregate_->arguments[0] : integer_constant(1);
  const bool varies_by_key = argument->has(Expr::kHasKey) || reads_a_table(argument);
  if (varies_by_key || !has_surveyed_) {
    allow_other_weights(surveyed_.sum.lost_weights, weights_.main_quantity(), has_minus(argument));
    if (aggregate_->name == "count" || !row_range_)
      allow_other_weights(surveyed_.count.lost_weights, {}, false);
    if (row_range_ && row_range_->low == row_range_->high) row_range_.reset();
  }
  if (!aggregate_->shape.has_filter) return;
  for (LinearForm* form : {&surveyed_.sum, &surveyed_.count}) {
    for (auto& [quantity, range] : form->lost_weights) range = hull(range, {});
  }
}

void LinearAggregate::add(Forms& group, const RowWeights::Row& row) {
  weights_.add(group, row);
  if (!needs_count_) group.count.terms.clear();
}

// Orders the terms, and merges those of a bin that a join repeated.
void LinearAggregate::complete(LinearForm& form, LostWeights surveyed, bool is_uniform) const {
  if (view_.kind == View::kTotals) return estimator_.complete(form, view_);
  const auto place = [](const LinearForm::Term& term) {
    return std::pair(term.bin, term.quantity);
  };
  const auto by_bin = [](const LinearForm::Term& term) { return term.bin; };
  if (!std::ranges::is_sorted(form.terms, {}, by_bin))
    std::ranges::stable_sort(form.terms, {}, by_bin);
  std::vector<LinearForm::Term> merged;
  for (const LinearForm::Term& term : form.terms) {
    auto earlier = merged.rbegin();
    while (earlier != merged.rend() && earlier->bin == term.bin && place(*earlier) != place(term))
      ++earlier;
    if (earlier != merged.rend() && place(*earlier) == place(term)) {
      earlier->weight += term.weight;
    } else {
      merged.push_back(term);
    }
  }
  form.lost_weights = std::move(surveyed);
  if (is_uniform && !merged.empty()) {
    form.lost_weights = weights_of(
        {merged.begin(), std::ranges::upper_bound(merged, merged.front().bin, {}, by_bin)});
  } else if (is_sampled_) {
    for (const LinearForm::Term& term : merged)
      widen(form.lost_weights, term.quantity, exactly(term.weight));
  }
  std::erase_if(merged, [](const LinearForm::Term& term) { return term.weight == 0; });
  form.terms = std::move(merged);
  estimator_.complete(form, view_);
}

std::optional<LinearForm> LinearAggregate::finish(Forms group,
                                                  const std::shared_ptr<const GroupLimits>& limits,
                                                  bool is_uniform, const Slack& slack) const {
  if (is_sampled_) group.sum.limits = group.count.limits = limits;
  const std::string& name = aggregate_->name;
  if (needs_count_) complete(group.count, surveyed_.count.lost_weights, is_uniform);
  group.count.slack = slack.count;
  if (name == "count") return std::move(group.count);
  LostWeights weights = surveyed_.sum.lost_weights;
  for (auto& [quantity, range] : weights) {
    if (limits && limits->values && weights.size() == 1)
      range = aggregate_->shape.has_filter ? hull(*limits->values, {}) : *limits->values;
  }
  complete(group.sum, std::move(weights), is_uniform);
  if (name == "avg") {
    auto average = estimator_.ratio(group.sum, group.count);
    if (!average) return average;
    average->slack = slack_through(
        [](double sum, double count) { return count > 0 ? sum / count : NAN; },
        estimator_.value(group.sum), slack.sum, estimator_.value(group.count), slack.count);
    return average;
  }
  if (needs_count_ && estimator_.value(group.count) + slack.count.high == 0) return std::nullopt;
  group.sum.slack = slack.sum;
  return std::move(group.sum);
}

Range LinearAggregate::within_margins(const Forms& group, const GroupLimits* limits,
                                      bool is_uniform, const KeyDependence& dependence) const {
  constexpr Range kAnything{-HUGE_VAL, HUGE_VAL};
  if (!is_sampled_ || limits == nullptr || !limits->sums) return kAnything;
  if (aggregate_->name != "avg") return *limits->sums;
  constexpr double kAllButCertain = 0.9999;
  LinearForm count = group.count;
  complete(count, surveyed_.count.lost_weights, is_uniform);
  const double fewest = estimator_.estimate(count, dependence, kAllButCertain).low;
  return fewest > 0 ? *limits->sums * exactly(1 / fewest) : kAnything;
}

Range LinearAggregate::certain() const {
  if (aggregate_->name == "avg" && row_range_ && weights_.has_known_ranges()) return *row_range_;
  const bool is_never_negative =
      aggregate_->name == "count" ||
      estimator_.lost_rows().one_row(surveyed_.sum.lost_weights).low >= 0;
  return {is_never_negative ? 0 : -HUGE_VAL, HUGE_VAL};
}

}  // namespace subsum::detail::sql
