#include "sketch/state/merge.h"

#include <algorithm>
#include <cassert>
#include <iterator>

namespace subsum::detail {
namespace {

// Returns true if the two lineages had an identifier in common.
bool merge_lineage(std::vector<std::uint64_t>& ours, const std::vector<std::uint64_t>& theirs) {
  std::vector<std::uint64_t> both;
  std::ranges::set_union(ours, theirs, std::back_inserter(both));
  const bool overlaps = both.size() < ours.size() + theirs.size();
  both.resize(std::min(both.size(), kMaxLineage));
  ours = std::move(both);
  return overlaps;
}

}  // namespace

void add_contents(Contents& contents, const Contents& other,
                  std::span<const std::uint32_t> places) {
  assert(other.rows == 0 || other.landmark == contents.landmark);
  Bins& bins = contents.bins;
  const bool correlated = merge_lineage(contents.lineage, other.lineage);
  bins.add(other.bins, places, correlated);

  // A key that has no bin in `other` may have lost rows there, so its gap rises to `other`'s step.
  std::vector<std::uint8_t> in_other(bins.size());
  for (const std::uint32_t bin : places) in_other[bin] = 1;
  for (std::size_t lane = 0; lane < bins.lanes.size(); ++lane) {
    const double step = other.steps[lane];
    if (step == 0) continue;
    double* const gaps = bins.lanes[lane].gap.dense(bins.size());
    for (std::size_t bin = 0; bin < bins.size(); ++bin)
      gaps[bin] = std::max(gaps[bin], in_other[bin] != 0 ? 0 : step);
    double& ours = contents.steps[lane];
    ours = correlated || other.biased() ? ours + step : std::max(ours, step);
  }

  add_imbalances(contents.imbalances, other.imbalances, correlated);
  contents.fixed_total &= other.fixed_total;
  contents.skipped += other.skipped;
  if (contents.rows == 0) contents.rounded_rows = other.rounded_rows;
  contents.rows += other.rows;
  for (std::size_t column = 0; column < other.key_kinds.size(); ++column)
    contents.key_kinds[column].add(other.key_kinds[column].bits);
  for (std::size_t metric = 0; metric < other.totals.size(); ++metric)
    contents.totals[metric].add(other.totals[metric]);
}

}  // namespace subsum::detail
