#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "study/samples.h"

namespace subsum::study {

/// One GROUP BY over a data set.
struct Grouping {
  std::vector<std::size_t> columns;    ///< Empty unless it groups by plain columns.
  std::vector<std::uint32_t> subsets;  ///< Each key's subset, numbered from 0.
  std::size_t size = 0;                ///< The number of subsets.
};

Grouping group_by(const Dataset& data,
                  const std::function<std::string(const Dataset::Key&)>& label);
std::vector<Grouping> by_one_column(const Dataset& data);

/// Every pair among the first `columns` columns.
std::vector<Grouping> by_two_columns(const Dataset& data, std::size_t columns = SIZE_MAX);

/// Makes `splits` random groupings of `subsets` subsets each, which no sampler can balance for.
std::vector<Grouping> by_hash(const Dataset& data, std::size_t subsets = 20,
                              std::size_t splits = 8);

std::vector<double> subset_totals(const Grouping& grouping, std::span<const double> totals);

/// Selects subsets by their share of the total: at least `least`, and under `below`.
struct Shares {
  double least = 0.01;
  double below = 2;
};

std::vector<std::uint32_t> subsets_within(std::span<const double> subset_totals, Shares shares);

/// For each family of groupings, the root mean square relative error over the subsets that `shares`
/// selects, and over the samples for seeds 0 to `seeds` - 1.
std::vector<double> rms_errors(std::span<const std::vector<Grouping>> families,
                               std::span<const double> totals, std::uint64_t seeds,
                               const std::function<Sample(std::uint64_t)>& draw,
                               Shares shares = {});

}  // namespace subsum::study
