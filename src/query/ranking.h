#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "estimate/estimator.h"

namespace subsum::detail {

/// A top-k question with its names resolved against a schema.
struct TopQuestion {
  TopQuestion(const Schema& schema, const TopOptions& options);

  /// The dependence of its groups, under a filter that reads `filter_columns`.
  [[nodiscard]] KeyDependence dependence(std::span<const std::size_t> filter_columns) const;

  std::vector<std::size_t> by;
  Quantity quantity;
  std::size_t k;
  double confidence;
};

struct RankedGroup {
  std::size_t group;  ///< Its position among the groups given.
  Estimate estimate;
  std::size_t rank_low;
  std::optional<std::size_t> rank_high;
};

/// The heaviest of some groups of ascending bins. Groups that tie keep their given order.
std::vector<RankedGroup> rank_groups(const Estimator& estimator, const TopQuestion& question,
                                     const KeyDependence& dependence,
                                     std::span<const std::vector<std::uint32_t>> groups);

}  // namespace subsum::detail
