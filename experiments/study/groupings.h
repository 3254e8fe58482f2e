#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "study/samples.h"

namespace subsum::study {

/// One GROUP BY over a data set.
struct Grouping {
  std::vector<std::size_t> columns;    ///< Those that it groups by, if it is that simple.
  std::vector<std::uint32_t> subsets;  ///< Of each key.
  std::size_t size = 0;
};

Grouping group_by(const Dataset& data,
                  const std::function<std::string(const Dataset::Key&)>& label);
std::vector<Grouping> by_one_column(const Dataset& data);

/// Every pair among the first `columns` columns.
std::vector<Grouping> by_two_columns(const Dataset& data, std::size_t columns = SIZE_MAX);

/// Splits of the keys into this many subsets by hash, which no sampler can prepare for.
std::vector<Grouping> by_hash(const Dataset& data, std::size_t subsets = 20,
                              std::size_t splits = 8);

std::vector<double> subset_totals(const Grouping& grouping, std::span<const double> totals);

/// The subsets to judge, by their share of the total.
struct Shares {
  double least = 0.01;
  double below = 2;
};

std::vector<std::uint32_t> subsets_within(std::span<const double> subset_totals, Shares shares);

/// For each family of groupings, the root mean square relative error over those subsets and over
/// the samples for seeds from 0.
std::vector<double> rms_errors(std::span<const std::vector<Grouping>> families,
                               std::span<const double> totals, std::uint64_t seeds,
                               const std::function<Sample(std::uint64_t)>& draw,
                               Shares shares = {});

}  // namespace subsum::study
