#include "estimate/estimator.h"

#include <algorithm>
#include <cmath>

#include "estimate/tail.h"

namespace subsum::detail {
namespace {

// Both are set by the coverage experiments.
constexpr double kBinsThatShowVariance = 12;
constexpr double kLeastAllowance = 0.15;

// Sampled bins all stand for the threshold, give or take rounding in the last digits, which should
// neither order them nor be printed. So an estimate keeps 13 digits.
double add_extra(double seen, double extra) {
  const double value = seen + extra;
  if (extra == 0 || !std::isnormal(value)) return value;
  const double scale = std::pow(10.0, 12 - std::floor(std::log10(std::abs(value))));
  return scale >= 1 && scale <= 1e22 ? std::round(value * scale) / scale : value;
}

}  // namespace

Estimator::Estimator(Contents contents)
    : contents_(std::move(contents)),
      keys_(contents_.bins.keys, contents_.schema.keys.size()),
      unseen_(contents_),
      variances_(contents_, keys_) {}

double Estimator::total(Quantity quantity) const {
  if (quantity.kind == Quantity::kRows) return contents_.count();
  const Totals& totals = contents_.totals[quantity.metric];
  if (quantity.kind == Quantity::kSum) return totals.sum.value();
  return quantity.kind == Quantity::kNulls ? totals.nulls.value()
                                           : contents_.count() - totals.nulls.value();
}

double Estimator::sum_of(const Form& form, const Plane Lane::*plane) const {
  Sum sum;
  for (const auto& [bin, quantity, weight] : form.terms) {
    const auto in = [&, bin = bin](std::size_t lane) {
      return (contents_.bins.lanes[lane].*plane)[bin];
    };
    switch (quantity.kind) {
      case Quantity::kRows:
        sum.add(weight * in(kCountLane));
        break;
      case Quantity::kSum:
        sum.add(weight * in(sum_lane(quantity.metric)));
        break;
      case Quantity::kValues:
        sum.add(weight * (in(kCountLane)-in(null_lane(quantity.metric))));
        break;
      case Quantity::kNulls:
        sum.add(weight * in(null_lane(quantity.metric)));
        break;
    }
  }
  return sum.value();
}

double Estimator::seen(const Form& form) const { return form.constant + sum_of(form, &Lane::seen); }

double Estimator::value(const Form& form) const {
  return add_extra(seen(form), sum_of(form, &Lane::extra));
}

bool Estimator::is_one_key(const Form& form, const Scope& scope) const {
  return scope.one_cell && scope.columns.size() == contents_.schema.keys.size() &&
         (form.terms.empty() || form.terms.front().bin == form.terms.back().bin);
}

// A group that is one key has no unseen keys, only the rows that it lost before it had its bin.
std::vector<double> Estimator::unseen_steps(const Form& form, const Scope& scope) const {
  if (form.terms.empty() || !is_one_key(form, scope)) return contents_.steps;
  std::vector<double> gaps;
  gaps.reserve(contents_.steps.size());
  for (const Lane& lane : contents_.bins.lanes) gaps.push_back(lane.gap[form.terms.front().bin]);
  return gaps;
}

Estimate Estimator::estimate(const Form& form, const Scope& scope, double confidence) const {
  const double counted = seen(form);
  const double extra = sum_of(form, &Lane::extra);
  const double value = add_extra(counted, extra);
  if (contents_.exact() || form.reach.empty()) return {value, 0, value, value};

  if (contents_.biased()) {
    Range lost = unseen_.all_rows(form.reach);
    if (is_one_key(form, scope)) lost = overlap(lost, unseen_.one_bin(form.reach, contents_.steps));
    return {value, 0, value + lost.low, value + lost.high};
  }

  const Spread spread = variances_.spread(form, scope);
  const std::vector<double> steps = unseen_steps(form, scope);
  const Range inside = unseen_.one_bin(form.reach, steps);
  const double displaced = spread.slope * steps[kCountLane];

  // The error is skewed as a binomial count of bins is: towards the rarer outcome. Where all terms
  // have one sign, the jump is taken from how much was added, since a heavy key's variance may
  // come from many small draws.
  const Range row = unseen_.one_row(form.reach);
  const bool one_sign = (row.low >= 0 || row.high <= 0) && extra != 0;
  const double left_out =
      spread.variance == 0 ? 0 : spread.variance / spread.unexplained / spread.independent_variance;
  const double jump = (one_sign ? spread.independent_variance / extra : spread.jump) *
                      (2 * left_out - 1) * spread.unexplained;

  // The allowance for an unseen key stands in for a variance that few bins cannot show, so it fades
  // as they add up. A balanced cell that has bins hides no more than its imbalance says.
  double hidden =
      kLeastAllowance +
      (1 - kLeastAllowance) / (1 + std::pow(spread.bins * left_out / kBinsThatShowVariance, 2));
  if (scope.one_cell) hidden *= spread.unexplained * spread.unexplained;
  const double probability = (1 - confidence) / 2;
  const Tail above{spread.variance, jump, hidden * std::max(0.0, inside.high - displaced)};
  const Tail below{spread.variance, -jump, hidden * std::max(0.0, displaced - inside.low)};
  const Range lost = steps[kCountLane] == 0 ? Range{} : unseen_.all_rows(form.reach);
  return confine({value, spread.variance, value - below.distance(probability),
                  value + above.distance(probability)},
                 exactly(counted) + lost);
}

std::optional<Form> Estimator::ratio(const Form& numerator, const Form& denominator) const {
  const double bottom = value(denominator);
  if (bottom == 0) return std::nullopt;
  const double quotient = value(numerator) / bottom;
  Form form;
  form.add(numerator, 1 / bottom);
  form.add(denominator, -quotient / bottom);
  form.constant += quotient;
  return form;
}

std::optional<Estimate> Estimator::average(std::size_t metric, const Form& sum, const Form& values,
                                           const Scope& scope, double confidence) const {
  const auto form = ratio(sum, values);
  if (!form) return std::nullopt;
  const Totals& totals = contents_.totals[metric];
  return confine(estimate(*form, scope, confidence), {totals.min, totals.max});
}

Estimate confine(Estimate estimate, Range certain) {
  estimate.low = std::min(estimate.value, std::max(estimate.low, certain.low));
  estimate.high = std::max(estimate.value, std::min(estimate.high, certain.high));
  return estimate;
}

}  // namespace subsum::detail
