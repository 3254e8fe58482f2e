#include "sketch/merge/merge.h"

#include <fmt/format.h>

#include <algorithm>
#include <cassert>
#include <iterator>

#include "base/time/time.h"
#include "sketch/state/decay.h"

namespace subsum::detail {
namespace {

// Names a file of each side that was loaded from any.
[[noreturn]] void refuse_merge(const Outline& one, const Outline& other, std::string_view cause) {
  std::string names;
  for (const Outline* side : {&one, &other}) {
    if (const auto& files = side->provenance.files; !files.empty())
      names += (names.empty() ? "" : " and ") + files.front()->name;
  }
  throw Error(fmt::format("{}{}{}", names, names.empty() ? "" : ": ", cause));
}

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
std::vector<Steps> steps_in_other(Outline& contents, const Outline& other, StratumIndex& index) {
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

// A key may have lost rows wherever it has no bin, so its gap rises to the step there. `steps` has
// those of each stratum.
template <typename Lacks>
void raise_gaps(LaneSpan numbers, std::size_t first, std::size_t end, std::span<const Steps> steps,
                std::span<const std::uint32_t> strata, Lacks lacks) {
  for (std::size_t lane = 0; lane < steps.front().size(); ++lane) {
    if (std::ranges::all_of(steps, [&](const Steps& own) { return own[lane] == 0; })) continue;
    double* const gaps = numbers.lanes[lane].gap.dense(numbers.bins);
    for (std::size_t bin = first; bin < end; ++bin) {
      if (lacks(bin))
        gaps[bin] = std::max(gaps[bin], steps[strata.empty() ? 0 : strata[bin]][lane]);
    }
  }
}

// All that does not depend on the bins.
void add_totals(Outline& ours, const Outline& theirs, bool correlated) {
  ours.provenance.add(theirs.provenance, ours.rows > 0);
  add_imbalances(ours.imbalances, theirs.imbalances, correlated);
  ours.own_threshold = std::max(ours.own_threshold, theirs.own_threshold);
  ours.fixed_total &= theirs.fixed_total;
  ours.skipped += theirs.skipped;
  if (ours.rows == 0) ours.rounded_rows = theirs.rounded_rows;
  ours.rows += theirs.rows;
  ours.newest = std::max(ours.newest, theirs.newest);
  ours.weight.add(theirs.weight);
  for (std::size_t column = 0; column < theirs.key_profiles.size(); ++column)
    ours.key_profiles[column].add(theirs.key_profiles[column]);
  for (std::size_t metric = 0; metric < theirs.totals.size(); ++metric)
    ours.totals[metric].add(theirs.totals[metric]);
}

}  // namespace

void check_addable(const Outline& ours, const Outline& theirs) {
  const auto is_deterministic = [](const Outline& outline) {
    return outline.reduction == Reduction::kMisraGries;
  };
  if (is_deterministic(ours) != is_deterministic(theirs) && !theirs.exact()) {
    refuse_merge(ours, theirs,
                 ours.exact() && theirs.biased()
                     ? "Misra-Gries counts are biased, so only a sketch with that reduction can "
                       "take them; put them first, or choose that reduction"
                     : "cannot combine Misra-Gries counts, which are biased, with a sample");
  }
  if (ours.rows > 0 && theirs.rows > 0) {
    ours.provenance.check_combines_with(theirs.provenance);
    // Earlier releases stored such rows.
    if (is_in_future(ours.newest) != is_in_future(theirs.newest))
      refuse_merge(
          ours, theirs,
          fmt::format("one sketch has a row dated {}, which {}",
                      format_time(std::max(ours.newest, theirs.newest)), kFutureTimeProblem));
  }
}

void widen_limits(Outline& ours, const Outline& theirs) {
  if (theirs.margin_limit() > ours.margin_limit()) ours.chosen_margins = theirs.chosen_margins;
  for (const MarginShape& shape : theirs.named_margins) {
    std::vector<MarginShape>& named = ours.named_margins;
    if (std::ranges::count(named, shape) == 0 && named.size() < kMostNamedMargins &&
        ours.reduction != Reduction::kMisraGries)
      named.push_back(shape);
  }
  ours.bin_limit = std::max(ours.bin_limit, theirs.bin_limit);
  // The smallest resolution is kept. A sketch without one counts as the smallest.
  ours.resolution = std::min(ours.resolution, theirs.resolution);
}

bool add_sketch(Outline& ours, LaneSpan our_numbers, const Outline& theirs,
                const Lanes& their_lanes, const Placement& placement) {
  assert(theirs.rows == 0 || theirs.landmark == ours.landmark);
  const auto& [places, old_bins, strata_of_bins, owed_gaps] = placement;
  const bool correlated = merge_lineages(ours.lineage, theirs.lineage);
  Strata& strata = ours.strata;
  const bool gains_strata = strata.empty() && !theirs.strata.empty() && ours.can_stratify();
  if (gains_strata) strata = {theirs.strata.columns, {}, {ours.steps}};
  std::vector<std::uint32_t> stratum_of;
  std::vector<Steps> their_steps{theirs.steps};
  if (!strata.empty()) {
    StratumIndex index(ours);
    stratum_of = strata_of_bins(index);
    their_steps = steps_in_other(ours, theirs, index);
  }

  if (owed_gaps != nullptr) {
    raise_gaps(our_numbers, old_bins, our_numbers.bins,
               strata.empty() ? std::span(&ours.steps, 1) : std::span(strata.steps), stratum_of,
               [](std::size_t /*bin*/) { return true; });
    if (correlated || gains_strata) owed_gaps->pay(our_numbers);
  }
  add_lanes(our_numbers, their_lanes, places, correlated);
  if (owed_gaps != nullptr && !theirs.exact() && strata.empty()) {
    owed_gaps->add(our_numbers, places, theirs.steps);
  } else if (owed_gaps != nullptr && !theirs.exact()) {
    std::vector<std::uint8_t> is_theirs(our_numbers.bins);
    for (const std::uint32_t bin : places) is_theirs[bin] = 1;
    raise_gaps(our_numbers, 0, old_bins, their_steps, stratum_of,
               [&](std::size_t bin) { return is_theirs[bin] == 0; });
  }

  merge_steps(ours.steps, theirs.steps, correlated || theirs.biased());
  for (std::size_t stratum = 0; stratum < strata.steps.size(); ++stratum)
    merge_steps(strata.steps[stratum], their_steps[stratum], correlated);
  add_totals(ours, theirs, correlated);
  return correlated;
}

}  // namespace subsum::detail
