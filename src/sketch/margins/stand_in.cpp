#include "sketch/margins/stand_in.h"

#include <algorithm>
#include <cmath>

#include "sketch/keys/bin_index.h"
#include "sketch/keys/key_narrower.h"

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

std::vector<std::uint32_t> cells_outside(const Margin& list, const KeyList& keys) {
  const std::size_t width = list.shape.columns.size();
  const std::array place{list.shape.place_of(list.listed)};
  KeyNarrower narrower;
  KeyList values;
  BinIndex index(values);
  for (std::size_t cell = 0; cell < list.table.bins.size(); ++cell) {
    const PackedKey key = list.table.bins.keys[cell];
    const PackedKey value = narrower.narrow(key, width, place);
    if (index.find(values, value)) continue;
    values.push_back(value);
    index.add_last(values, 0);
  }
  std::vector<std::uint32_t> outside;
  for (std::uint32_t cell = 0; cell < keys.size(); ++cell) {
    if (!index.find(values, narrower.narrow(keys[cell], width, place))) outside.push_back(cell);
  }
  return outside;
}

Contents from_bins(const Outline& sketch, const MarginShape& shape, const ProjectBins& project) {
  Contents table = project(shape);
  if (shape.columns.size() == 1) discount_balanced_draws(table.bins, sketch, shape.columns.front());
  // Other keys with the same value may have been lost, whatever these bins' own gaps are.
  if (sketch.schema.keys.size() > 1) table.note_gaps(table.bins.size());
  return table;
}

Contents with_bins(const Outline& sketch, const Margin& list, const ProjectBins& project) {
  Contents table = from_bins(sketch, list.shape, project);
  table.own_threshold = list.table.own_threshold;
  Bins& cells = table.bins;
  const std::vector<std::uint32_t> unlisted = cells_outside(list, cells.keys);
  cells.lanes[kCountLane].extra.scale(calibration(sketch, list, cells.lanes[kCountLane], unlisted));
  cells.keep(unlisted);
  cells.append(list.table.bins);
  return table;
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

std::vector<Margin> completed(const Outline& sketch, std::vector<Margin> margins,
                              std::span<const std::size_t> columns,
                              const ProjectBins& project_bins) {
  for (Margin& margin : margins) {
    if (!margin.is_list) continue;
    margin = {margin.shape, with_bins(sketch, margin, project_bins), margin.is_named,
              margin.listed};
  }
  for (const std::size_t column : columns) {
    const MarginShape shape{{column}};
    const auto has_column = [&](const Margin& margin) {
      return margin.shape.covers(shape) && (margin.is_whole() || margin.is_plain());
    };
    if (column < kMostMarginColumns && std::ranges::none_of(margins, has_column))
      margins.push_back({shape, from_bins(sketch, shape, project_bins)});
  }
  for (Margin& margin : margins) {
    if (!margin.is_whole()) margin.table.lineage = sketch.lineage;
  }
  return margins;
}

std::vector<Margin> completed(const Contents& sketch, bool with_columns) {
  Projector bins(sketch);
  return completed(sketch, sketch.margins, with_columns ? bins.shape().columns : ColumnSet(),
                   [&](const MarginShape& shape) { return bins.project(shape); });
}

}  // namespace subsum::detail
