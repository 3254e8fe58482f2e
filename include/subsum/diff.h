#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "subsum/query.h"

namespace subsum {

struct DiffOptions {
  std::size_t k = 10;                                ///< The most segments to list.
  std::vector<std::string> by = {};                  ///< Key columns to search. Empty means all.
  std::optional<std::string> metric = std::nullopt;  ///< What to compare. The default is rows.

  /// SQL filters: one for both sides, and one for each side alone.
  std::string where = {};
  std::string before = {};
  std::string after = {};

  /// That of the intervals. It is also the least chance that sampling alone lists nothing.
  double confidence = kDefaultConfidence;
  std::vector<Table> tables = {};
  Parameters parameters = {};       ///< For all three filters, so give them by name.
  std::function<void()> poll = {};  ///< As in `TopOptions`.
};

/// The segments that explain how `after` differs from `before`; see docs/diff.md. To compare two
/// filters, pass one snapshot twice. The columns are `segment`, which is an SQL filter, and then
/// `before`, `after` and `change`, each with its bounds. The first note gives the overall change.
Result diff(const Snapshot& before, const Snapshot& after, const DiffOptions& options = {});

}  // namespace subsum
