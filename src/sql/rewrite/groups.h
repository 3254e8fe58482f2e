#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "estimate/estimator.h"
#include "subsum/query.h"

namespace subsum::detail {

struct Groups {
  std::vector<std::vector<Cell>> keys;  ///< In SQL's order.
  std::vector<std::vector<std::uint32_t>> bins;
  KeyDependence dependence;
};

/// Groups the bins that pass an SQL filter by some key columns. SQLite does it, so the groups are
/// those of the same GROUP BY in a query.
Groups find_groups(const Estimator& estimator, std::span<const std::size_t> columns,
                   std::string_view where, std::span<const Table> tables);

}  // namespace subsum::detail
