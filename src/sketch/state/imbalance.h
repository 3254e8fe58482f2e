#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "subsum/sketch.h"

namespace subsum::detail {

/// Two key columns, the lower first; or one column, twice.
using Columns = std::pair<std::size_t, std::size_t>;

/// Stands for grouping by nothing, whose one slice is the grand total.
inline Columns no_columns(const Schema& schema) { return {schema.keys.size(), schema.keys.size()}; }

constexpr std::size_t kMostBalancedLanes = 8;

/// What balancing left unexplained. For each way of grouping that every balanced reduction so far
/// has looked at, and for each lane: the typical squared error that those reductions gave a slice.
/// It is infinite in a lane that was not balanced.
using Imbalances = std::map<Columns, std::vector<double>>;

/// Adds the imbalances of further reductions. An empty optional stands for no reduction at all.
void add_imbalances(std::optional<Imbalances>& ours, const std::optional<Imbalances>& theirs,
                    bool correlated);

}  // namespace subsum::detail
