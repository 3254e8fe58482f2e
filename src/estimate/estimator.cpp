#include "estimate/estimator.h"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <utility>

#include "estimate/interval_side.h"
#include "sketch/state/columns/names.h"

namespace subsum::detail {
namespace {

// Tuned with the coverage experiments: the share of the allowance for a lost key that never fades.
constexpr double kLeastAllowance = 0.15;

// Tuned likewise, for an average whose `RatioSpread` is known: where its allowance has faded
// halfway.
constexpr double kBinsThatShowSpread = 3;

// A listed group's bound leaves out a whole draw if it has at most the first of these, and nothing
// if it has the second, when it would hardly ever have been missing.
constexpr double kDrawsThatMayBeLuck = 3;
constexpr double kDrawsThatAreNoLuck = 8;

// A group is noise if its count could be less than this share of the estimate.
constexpr double kNoiseShare = 0.25;

// `toward` is the draw that most helped the estimate away from this side's bound.
double distance_without(IntervalSide side, double probability, const SamplingError& error,
                        double independent_variance, DrawEffect toward) {
  const double with_it = side.distance(probability);
  const double part = std::min(1.0, (kDrawsThatAreNoLuck - error.effective_draws) /
                                        (kDrawsThatAreNoLuck - kDrawsThatMayBeLuck));
  if (!(part > 0) || toward.extra == 0) return with_it;
  side.variance *= std::max(0.0, 1 - toward.variance / independent_variance);
  return with_it +
         part * std::max(0.0, std::abs(toward.extra) + side.distance(probability) - with_it);
}

// An estimate can overshoot what is certain, and the other bound must then still reach it.
Estimate confine_and_reach(Estimate estimate, Range certain) {
  estimate.low = std::min(estimate.low, certain.high);
  estimate.high = std::max(estimate.high, certain.low);
  return confine(estimate, certain);
}

// Returns seen + extra, rounded to 13 digits if sampling added anything. Sampled bins all equal the
// threshold apart from floating-point noise, which should neither rank them nor be printed.
double add_extra(double seen, double extra) {
  const double value = seen + extra;
  if (extra == 0 || !std::isnormal(value)) return value;
  const double scale = std::pow(10.0, 12 - std::floor(std::log10(std::abs(value))));
  return scale >= 1 && scale <= 1e22 ? std::round(value * scale) / scale : value;
}

}  // namespace

Estimator::Estimator(CodedContents contents, Needs needs)
    : needs_(std::move(needs)),
      margins_(std::move(contents.margins)),
      entries_(std::move(contents.bins), margins_, contents.strata, needs_.columns),
      outline_(std::move(static_cast<Outline&>(contents))),
      views_(outline_, margins_, entries_),
      lost_rows_(outline_, entries_.bins()),
      variances_(outline_, entries_),
      complements_(outline_, entries_, views_, variances_),
      ratios_(outline_, entries_, views_) {
  outline_.schema.keys = outline_.query_names();
}

double Estimator::total(Quantity quantity) const {
  if (quantity.kind == Quantity::kRows) return outline_.count();
  const Totals& totals = outline_.totals[quantity.metric];
  if (quantity.kind == Quantity::kSum) return totals.sum.value();
  return quantity.kind == Quantity::kNulls ? totals.nulls.value()
                                           : outline_.count() - totals.nulls.value();
}

ValueKinds Estimator::respelled_kinds(std::size_t column) const {
  const ValueKinds kinds = outline_.key_profiles[column].deciding_kinds();
  ValueKinds respelled;
  if (kinds.has(ValueKinds::kReal) && kinds.has(ValueKinds::kInteger | ValueKinds::kWord))
    respelled.add(ValueKinds::kInteger | ValueKinds::kReal);
  if (!outline_.key_bucket(column)) respelled.add(ValueKinds::kTime);
  return respelled;
}

bool Estimator::is_only_spelling(std::uint32_t entry, std::span<const std::size_t> columns) const {
  return std::ranges::none_of(columns, [&](std::size_t column) {
    const auto value = entries_.value(entry, column);
    return value && respelled_kinds(column).can_respell(*value);
  });
}

double Estimator::sum_of(const LinearForm& form, const Plane Lane::*plane) const {
  Sum sum;
  for (const auto& [bin, quantity, weight] : form.terms)
    sum.add(weight * amount_in(entries_[bin], quantity, plane));
  return sum.value();
}

void Estimator::complete(LinearForm& form, const View& view) const {
  if (view.is_exact) form.lost_weights.clear();
  if (view.kind == View::kTotals) {
    for (const LinearForm::Term& term : std::exchange(form.terms, {}))
      form.constant += term.weight * total(term.quantity);
  }
  if (view.extra_factor == 1) return;
  for (const auto& [entry, quantity, weight] : form.terms) {
    if (entries_.is_bin(entry))
      form.correction +=
          weight * (view.extra_factor - 1) * entries_[entry].in(kCountLane, &Lane::extra);
  }
}

std::shared_ptr<const GroupLimits> Estimator::limits_at(std::uint32_t bin,
                                                        const KeyDependence& dependence) const {
  std::shared_ptr<GroupLimits> limits;
  for (const View* view : views_.limiting(dependence.fixed)) {
    if (!std::ranges::includes(dependence.fixed, view->columns) ||
        !is_only_spelling(bin, view->columns))
      continue;
    if (!limits) limits = std::make_shared<GroupLimits>();
    const auto entry = views_.entry_like(*view, bin);
    limits->narrow(entry ? views_.limits_of(*view, *entry)
                         : views_.limits_of_others(*view).value_or(GroupLimits()));
  }
  return limits;
}

LinearForm Estimator::sum(Quantity quantity, std::span<const std::uint32_t> entries,
                          const View& view, const KeyDependence& dependence) const {
  LinearForm form = LinearForm::sum(quantity, entries);
  complete(form, view);
  if (!view.is_exact && !entries.empty() && entries_.is_bin(entries.front()))
    form.limits = limits_at(entries.front(), dependence);
  return form;
}

double Estimator::seen(const LinearForm& form) const {
  return form.constant + sum_of(form, &Lane::seen);
}

double Estimator::value(const LinearForm& form) const {
  return add_extra(seen(form), sum_of(form, &Lane::extra) + form.correction);
}

bool Estimator::is_one_key(const LinearForm& form, const KeyDependence& dependence) const {
  // A list's cell is to its column what a bin is to all of them.
  const bool is_cell = !form.terms.empty() && !entries_.is_bin(form.terms.front().bin);
  return dependence.is_one_slice() &&
         dependence.columns.size() == (is_cell ? 1 : outline_.schema.keys.size()) &&
         (form.terms.empty() || (form.terms.front().bin == form.terms.back().bin &&
                                 is_only_spelling(form.terms.front().bin, dependence.fixed)));
}

const std::vector<double>& Estimator::steps_of(const LinearForm& form) const {
  return form.limits && !form.limits->steps.empty() ? form.limits->steps : outline_.steps;
}

// A group that is one key with a bin has no lost keys, only the rows that it lost before it had the
// bin, so its gaps apply instead of the steps.
std::vector<double> Estimator::lost_steps(const LinearForm& form,
                                          const KeyDependence& dependence) const {
  if (form.terms.empty() || !is_one_key(form, dependence)) return steps_of(form);
  std::vector<double> gaps(outline_.steps.size());
  for (std::size_t lane = 0; steps_of(form)[kCountLane] != 0 && lane < gaps.size(); ++lane)
    gaps[lane] = entries_[form.terms.front().bin].in(lane, &Lane::gap);
  return gaps;
}

SummedTerms Estimator::summed(const LinearForm& form, const KeyDependence& dependence) const {
  const bool has_error = !outline_.exact() && !outline_.biased() && !form.lost_weights.empty();
  return {sum_of(form, &Lane::seen), sum_of(form, &Lane::extra),
          has_error ? variances_.sums_of(form, dependence) : ErrorSums()};
}

Estimate Estimator::estimate(const LinearForm& form, const KeyDependence& dependence,
                             double confidence, const Selection& selection,
                             const SummedTerms* more) const {
  Estimate result = sampled(form, dependence, confidence, selection, more);
  result.low += form.slack.low;
  result.high += form.slack.high;
  return result;
}

double Estimator::effective_count(const LinearForm& rows) const {
  const double count = value(rows);
  double variance = 0;
  for (const auto& [entry, quantity, weight] : rows.terms) {
    const EntryNumbers numbers = entries_[entry];
    // Of a bin's rows, only those with a metric or without it may count.
    const double share = estimate_in(numbers, quantity) / numbers.estimate(kCountLane);
    variance += std::pow(weight * share, 2) * numbers.lanes[kCountLane].variance(numbers.at);
  }
  return add_extra(count, variance == 0 ? 0 : -count * variance / (count + variance));
}

Estimate Estimator::sampled(const LinearForm& form, const KeyDependence& dependence,
                            double confidence, const Selection& selection,
                            const SummedTerms* more) const {
  assert(std::ranges::is_sorted(form.terms, {}, &LinearForm::Term::bin));
  assert(std::ranges::is_sorted(dependence.columns));
  SummedTerms terms = summed(form, dependence);
  if (more != nullptr) terms.add(*more, 1);
  const double counted = form.constant + terms.seen;
  const double value = add_extra(counted, terms.extra + form.correction);
  if (outline_.exact() || form.lost_weights.empty()) return {value, 0, value, value};

  if (outline_.biased()) {
    Range lost = lost_rows_.all_rows(form.lost_weights);
    if (is_one_key(form, dependence))
      lost = overlap(lost, lost_rows_.one_bin(form.lost_weights, outline_.steps));
    return {value, 0, value + lost.low, value + lost.high};
  }

  const std::vector<double> steps = lost_steps(form, dependence);
  const Estimate interval =
      drawn(form, dependence, value, terms, more == nullptr, steps, confidence, selection);
  const Range lost = steps[kCountLane] == 0 ? Range{} : lost_rows_.all_rows(form.lost_weights);
  const Estimate confined = confine_and_reach(interval, exactly(counted) + lost);
  if (!form.limits || form.limits->totals.empty() || form.is_linearised) return confined;
  return confine_and_reach(
      confined,
      exactly(form.constant) + lost_rows_.rows_within(form.lost_weights, form.limits->totals));
}

Estimate Estimator::drawn(const LinearForm& form, const KeyDependence& dependence, double value,
                          SummedTerms terms, bool has_all_terms, const std::vector<double>& steps,
                          double confidence, const Selection& selection) const {
  ErrorSums& sums = terms.errors;
  const double extra = terms.extra + form.correction;
  const double independent = sums.independent_variance();
  const Range any_key = lost_rows_.one_bin(form.lost_weights, steps);
  SamplingError error = variances_.error_of(sums);
  const double to_beat = error.variance - std::pow(std::max(any_key.high, -any_key.low), 2);
  const double by_complement =
      has_all_terms && to_beat > 0 ? complements_.squared_error(form, dependence) : HUGE_VAL;
  const bool uses_complement = by_complement < to_beat;
  if (uses_complement) error = variances_.error_of(sums, by_complement);
  const auto spread = ratios_.of_lost_key(form, dependence);
  const Range lost_key = spread ? overlap(any_key, spread->typical) : any_key;
  const Range largest_key = spread ? overlap(any_key, spread->largest) : any_key;
  // The total size is fixed, so a lost key also displaces this much from the bins that were kept.
  const double displaced = error.size_coefficient * steps_of(form)[kCountLane];

  // A heuristic for the skew. As in a binomial count of bins, it depends on the share of the
  // sampled bins that lie outside the group: it is 0 at one half, and changes sign there. Where all
  // terms have one sign, the jump is variance / extra, because a heavy key's variance may come from
  // many small draws.
  const Range row = lost_rows_.one_row(form.lost_weights);
  const bool one_sign = (row.low >= 0 || row.high <= 0) && extra != 0;
  const double share_outside =
      error.variance == 0 ? 0 : error.variance / error.unexplained / independent;
  const double jump =
      (one_sign ? independent / extra : sums.jump) * (2 * share_outside - 1) * error.unexplained;

  // A heuristic. Few bins cannot show their own variance, so the bounds allow for one lost key, and
  // that allowance fades as the group gains bins. It is smaller still for a balanced slice, whose
  // imbalance already limits what it can have lost.
  const double halfway = spread ? kBinsThatShowSpread : kBinsThatShowVariance;
  double allowance =
      kLeastAllowance +
      (1 - kLeastAllowance) / (1 + std::pow(error.effective_bins * share_outside / halfway, 2));
  if (dependence.is_one_slice()) allowance *= error.unexplained * error.unexplained;
  const double probability = (1 - confidence) / 2;
  // However many bins there are, they say nothing of larger keys than they have. The bounds reach
  // at least as far as for keys of which none was sampled, less what the draws held fixed.
  const double unfixed = independent > 0 ? std::sqrt(error.variance / independent) : 1;
  Range unseen = (largest_key + exactly(-displaced)) * exactly(unfixed);
  // What the complement has lost unseen, the form has too much.
  if (uses_complement) unseen = hull(unseen, any_key * exactly(-1));
  const IntervalSide above{error.variance, jump,
                           allowance * std::max(0.0, lost_key.high - displaced), unseen.high};
  const IntervalSide below{error.variance, -jump,
                           allowance * std::max(0.0, displaced - lost_key.low), -unseen.low};
  if (!selection.needed_a_bin) sums.highest_draw = sums.lowest_draw = {};
  if (form.correction != 0 && extra != form.correction)
    sums.highest_draw.extra *= extra / (extra - form.correction);
  return {value, error.variance,
          value - distance_without(below, probability * selection.low_share, error, independent,
                                   sums.highest_draw),
          value + distance_without(above, probability * selection.high_share, error, independent,
                                   sums.lowest_draw)};
}

bool Estimator::needed_a_bin(const LinearForm& form) const {
  return !form.terms.empty() && std::ranges::all_of(form.terms, [&](const LinearForm::Term& term) {
    return entries_[term.bin].in(kCountLane, &Lane::extra) != 0;
  });
}

bool Estimator::is_noise(const LinearForm& form, const KeyDependence& dependence, double confidence,
                         const Selection& selection) const {
  constexpr std::size_t kMostBins = 50;
  std::vector<std::uint32_t> bins;
  for (const LinearForm::Term& term : form.terms) {
    if (bins.empty() || bins.back() != term.bin) bins.push_back(term.bin);
    if (bins.size() > kMostBins) return false;
  }
  LinearForm rows = LinearForm::sum({}, bins);
  rows.limits = form.limits;
  const double least = kNoiseShare * value(rows);
  return seen(rows) < least && estimate(rows, dependence, confidence, selection).low < least;
}

std::optional<LinearForm> Estimator::ratio(const LinearForm& numerator,
                                           const LinearForm& denominator) const {
  const double divisor = value(denominator);
  if (divisor == 0) return std::nullopt;
  const double quotient = value(numerator) / divisor;
  LinearForm form;
  form.add(numerator, 1 / divisor);
  form.add(denominator, -quotient / divisor);
  form.constant += quotient;
  form.is_linearised |= !denominator.lost_weights.empty();
  return form;
}

std::optional<Estimate> Estimator::average(std::size_t metric, const LinearForm& sum,
                                           const LinearForm& values,
                                           const KeyDependence& dependence,
                                           double confidence) const {
  const auto form = ratio(sum, values);
  if (!form) return std::nullopt;
  const Totals& totals = outline_.totals[metric];
  return confine(estimate(*form, dependence, confidence), {totals.min, totals.max});
}

Estimate confine(Estimate estimate, Range certain) {
  // std::min and std::max would turn a NaN bound into the estimate, which would look exact.
  if (std::isnan(estimate.low)) estimate.low = -HUGE_VAL;
  if (std::isnan(estimate.high)) estimate.high = HUGE_VAL;
  estimate.low = std::min(estimate.value, std::max(estimate.low, certain.low));
  estimate.high = std::max(estimate.value, std::min(estimate.high, certain.high));
  return estimate;
}

}  // namespace subsum::detail
