#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "subsum/sketch.h"

namespace subsum::detail {

/// Names a feature by its key columns: two positions, the lower first, or one position twice.
using FeatureColumns = std::pair<std::size_t, std::size_t>;

/// The feature of no columns, whose one slice holds every bin.
inline FeatureColumns no_columns(const Schema& schema) {
  return {schema.keys.size(), schema.keys.size()};
}

constexpr std::size_t kMostBalancedLanes = 8;

/// The error that balancing could not remove. For each feature that every balanced reduction so far
/// has covered, and for each lane, it holds the typical squared error of a slice's total. That is
/// infinite in a lane that was not balanced.
using Imbalances = std::map<FeatureColumns, std::vector<double>>;

/// A feature's squared errors in each lane, or a null pointer if it has none.
const std::vector<double>* squares_of(const std::optional<Imbalances>& imbalances,
                                      FeatureColumns columns);

/// Adds the imbalances of further reductions. An empty optional stands for no reduction at all.
void add_imbalances(std::optional<Imbalances>& ours, const std::optional<Imbalances>& theirs,
                    bool correlated);

}  // namespace subsum::detail
