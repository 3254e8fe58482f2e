#include "sketch/merge/merge.h"

#include <algorithm>
#include <cassert>
#include <iterator>

#include "sketch/state/strata.h"

namespace subsum::detail {
namespace {

// Keeps the lowest few of both. Returns true if they had a stream in common.
bool merge_lineages(std::vector<std::uint64_t>& ours, const std::vector<std::uint64_t>& theirs) {
  std::vector<std::uint64_t> both;
  std::ranges::set_union(ours, theirs, std::back_inserter(both));
  const bool overlaps = both.size() < ours.size() + theirs.size();
  both.resize(std::min(both.size(), kMaxLineage));
  ours = std::move(both);
  return overlaps;
}

using Steps = std::vector<double>;

void merge_steps(Steps& ours, const Steps& theirs, bool add_up) {
  std::ranges::transform(ours, theirs, ours.begin(), [&](double own, double other) {
    return add_up ? own + other : std::max(own, other);
  });
}

// For each of our strata, the steps that its keys had in `other`.
std::vector<Steps> steps_in_other(Contents& contents, const Contents& other, StratumIndex& index) {
  Strata& strata = contents.strata;
  if (strata.columns != other.strata.columns) return std::vector(strata.steps.size(), other.steps);
  strata.is_crowded |= other.strata.is_crowded;
  std::vector<std::uint32_t> places;
  while (places.size() < other.strata.values.size())
    places.push_back(index.of_value(contents, other.strata.values[places.size()]));
  std::vector<Steps> steps(strata.steps.size(), other.strata.steps[Strata::kShared]);
  for (std::size_t value = 0; value < places.size(); ++value) {
    const Steps& theirs = other.strata.steps[value + 1];
    if (places[value] == Strata::kShared) {
      merge_steps(steps[Strata::kShared], theirs, false);
    } else {
      steps[places[value]] = theirs;
    }
  }
  return steps;
}

}  // namespace

void add_contents(Contents& contents, const Contents& other, std::span<const std::uint32_t> places,
                  std::size_t old_bins, OwedGaps& owed_gaps) {
  assert(other.rows == 0 || other.landmark == contents.landmark);
  Bins& bins = contents.bins;
  Strata& strata = contents.strata;
  if (strata.empty() && !other.strata.empty() && contents.can_stratify()) {
    owed_gaps.pay(bins);
    strata = {other.strata.columns, {}, {contents.steps}};
  }

  // A key may have lost rows wherever it has no bin, so its gap rises to the step there.
  std::vector<std::uint32_t> stratum_of;
  std::vector<Steps> their_steps{other.steps};
  if (!strata.empty()) {
    StratumIndex index(contents);
    stratum_of = index.of_bins(contents);
    their_steps = steps_in_other(contents, other, index);
  }
  const std::span<const Steps> our_steps =
      strata.empty() ? std::span(&contents.steps, 1) : std::span(strata.steps);
  const auto raise_gap = [&](double* gaps, std::size_t bin, std::size_t lane,
                             std::span<const Steps> steps) {
    gaps[bin] = std::max(gaps[bin], steps[stratum_of.empty() ? 0 : stratum_of[bin]][lane]);
  };
  for (std::size_t lane = 0; lane < bins.lanes.size(); ++lane) {
    if (contents.steps[lane] == 0) continue;
    double* const gaps = bins.lanes[lane].gap.dense(bins.size());
    for (std::size_t bin = old_bins; bin < bins.size(); ++bin)
      raise_gap(gaps, bin, lane, our_steps);
  }
  const bool correlated = merge_lineages(contents.lineage, other.lineage);
  contents.provenance.add(other.provenance, contents.rows > 0);
  if (correlated) owed_gaps.pay(bins);
  bins.add(other.bins, places, correlated);
  if (!other.exact() && strata.empty()) {
    owed_gaps.add(bins, places, other.steps);
  } else if (!other.exact()) {
    std::vector<std::uint8_t> in_other(bins.size());
    for (const std::uint32_t bin : places) in_other[bin] = 1;
    for (std::size_t lane = 0; lane < bins.lanes.size(); ++lane) {
      if (other.steps[lane] == 0) continue;
      double* const gaps = bins.lanes[lane].gap.dense(bins.size());
      for (std::size_t bin = 0; bin < old_bins; ++bin) {
        if (in_other[bin] == 0) raise_gap(gaps, bin, lane, their_steps);
      }
    }
  }
  merge_steps(contents.steps, other.steps, correlated || other.biased());
  for (std::size_t stratum = 0; stratum < strata.steps.size(); ++stratum)
    merge_steps(strata.steps[stratum], their_steps[stratum], correlated);

  add_imbalances(contents.imbalances, other.imbalances, correlated);
  contents.own_threshold = std::max(contents.own_threshold, other.own_threshold);
  contents.fixed_total &= other.fixed_total;
  contents.skipped += other.skipped;
  if (contents.rows == 0) contents.rounded_rows = other.rounded_rows;
  contents.rows += other.rows;
  for (std::size_t column = 0; column < other.key_profiles.size(); ++column)
    contents.key_profiles[column].add(other.key_profiles[column]);
  for (std::size_t metric = 0; metric < other.totals.size(); ++metric)
    contents.totals[metric].add(other.totals[metric]);
}

}  // namespace subsum::detail
