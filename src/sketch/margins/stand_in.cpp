#include "sketch/margins/stand_in.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "sketch/keys/bin_index.h"

namespace subsum::detail {
namespace {

// A value's bins are a slice, whose error from balanced draws is its imbalance. This is the rule of
// `BalancedVariance::given_slices`, with the step for the size of a bin.
void discount_balanced_draws(Bins& cells, const Outline& sketch, std::size_t column) {
  const std::vector<double>* const found = squares_of(sketch.imbalances, {column, column});
  if (found == nullptr) return;
  const std::vector<double>& squares = *found;
  if (!std::ranges::all_of(squares, [](double square) { return std::isfinite(square); })) return;
  for (std::size_t cell = 0; cell < cells.size(); ++cell) {
    const double variance = cells.lanes[kCountLane].variances[kBalanced].variance[cell];
    const double one_bin = std::min(1.0, std::pow(sketch.steps[kCountLane], 2) / variance);
    const double left = 2 * one_bin * one_bin;
    if (!(squares[kCountLane] + left * variance < variance)) continue;
    for (std::size_t lane = 0; lane < cells.lanes.size(); ++lane) {
      Variances& own = cells.lanes[lane].variances[kBalanced];
      own.variance.set(cell, squares[lane] + left * own.variance[cell]);
      own.covariance.set(cell, left * own.covariance[cell]);
    }
  }
}

std::vector<std::uint32_t> keys_outside(const Margin& list, const KeyList& keys) {
  const KeyList& listed = list.table.bins.keys;
  const BinIndex index(listed);
  std::vector<std::uint32_t> outside;
  for (std::uint32_t key = 0; key < keys.size(); ++key) {
    if (!index.find(listed, keys[key])) outside.push_back(key);
  }
  return outside;
}

}  // namespace

double calibration(const Outline& sketch, const Margin& list, const Lane& counts,
                   std::span<const std::uint32_t> unlisted) {
  if (!sketch.totals.empty() || !sketch.fixed_total) return 1;
  Sum rest{sketch.count()};
  for (std::size_t cell = 0; cell < list.table.bins.size(); ++cell)
    rest.add(-list.table.bins.lanes[kCountLane].estimate(cell));
  Sum extra;
  for (const std::uint32_t bin : unlisted) {
    rest.add(-counts.seen[bin]);
    extra.add(counts.extra[bin]);
  }
  return extra.value() > 0 ? std::max(0.0, rest.value() / extra.value()) : 1;
}

const Margin* partial_margin(std::span<const Margin> margins, std::size_t column) {
  const auto found = std::ranges::find_if(margins, [&](const Margin& margin) {
    return !margin.is_whole() && margin.columns.front() == column;
  });
  return found == margins.end() ? nullptr : &*found;
}

Contents estimated_column(const Outline& sketch, std::span<const Margin> margins,
                          std::size_t column, const std::function<Contents()>& project_bins) {
  const Margin* const margin = partial_margin(margins, column);
  Contents table = margin != nullptr && !margin->is_list ? margin->table : project_bins();
  table.lineage = sketch.lineage;
  if (margin != nullptr && !margin->is_list) return table;

  Bins& cells = table.bins;
  discount_balanced_draws(cells, sketch, column);
  // Other keys with the same value may have been lost, whatever these bins' own gaps are.
  if (sketch.schema.keys.size() > 1) table.note_gaps(cells.size());
  if (margin == nullptr) return table;

  table.own_threshold = margin->table.own_threshold;
  const std::vector<std::uint32_t> unlisted = keys_outside(*margin, cells.keys);
  cells.lanes[kCountLane].extra.scale(
      calibration(sketch, *margin, cells.lanes[kCountLane], unlisted));
  cells.keep(unlisted);
  const Bins& listed = margin->table.bins;
  std::vector<std::uint32_t> places(listed.size());
  std::iota(places.begin(), places.end(), cells.size());
  for (std::size_t cell = 0; cell < listed.size(); ++cell) cells.keys.push_back(listed.keys[cell]);
  add_lanes(cells.numbers(), listed.lanes, places, false);
  return table;
}

}  // namespace subsum::detail
