#include "study/coverage.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "estimate/estimator.h"
#include "estimate/linear_form.h"
#include "sketch/reduce/sampling.h"
#include "snapshot/estimators.h"

namespace subsum::study {
namespace {

using detail::LinearForm;
using detail::Quantity;

// A sum, or the ratio of two.
struct Statistic {
  std::string name;
  Quantity numerator;
  std::optional<Quantity> denominator = {};
};

// The count and, for each metric, its sum and its average; then the first two metrics' ratio.
std::vector<Statistic> statistics_of(const Schema& schema) {
  std::vector<Statistic> statistics{{"count", {}}};
  for (std::uint32_t metric = 0; metric < schema.metrics.size(); ++metric) {
    const Quantity sum{Quantity::kSum, metric};
    statistics.push_back({fmt::format("sum({})", schema.metrics[metric]), sum});
    statistics.push_back(
        {fmt::format("avg({})", schema.metrics[metric]), sum, Quantity{Quantity::kValues, metric}});
  }
  if (schema.metrics.size() > 1) {
    statistics.push_back({fmt::format("sum({})/sum({})", schema.metrics[1], schema.metrics[0]),
                          {Quantity::kSum, 1},
                          Quantity{Quantity::kSum, 0}});
  }
  return statistics;
}

std::vector<double> key_totals(const Dataset& data, Quantity quantity) {
  if (quantity.kind == Quantity::kRows) return data.totals();
  if (quantity.kind == Quantity::kSum) return data.totals(quantity.metric);
  std::vector<double> counts(data.keys.size());
  for (std::size_t row = 0; row < data.rows.size(); ++row)
    counts[data.rows[row]] += std::isnan(data.metrics[quantity.metric][row]) ? 0 : 1;
  return counts;
}

// Scores the intervals of one statistic on one family of subsets, over many seeds.
class Judge {
 public:
  Judge(const Dataset& data, const Subsets& subsets, Statistic statistic)
      : subsets_(subsets), statistic_(std::move(statistic)) {
    const std::vector<double> key_numerators = key_totals(data, statistic_.numerator);
    const std::vector<double> key_denominators =
        key_totals(data, statistic_.denominator.value_or(Quantity()));
    for (const Subsets::Part& part : subsets.parts) {
      const std::vector<double> numerators = subset_totals(part.grouping, key_numerators);
      const std::vector<double> denominators = subset_totals(part.grouping, key_denominators);
      detail::KeyDependence dependence{part.grouping.columns};
      for (std::size_t column = 0;
           part.grouping.columns.empty() && column < data.schema.keys.size(); ++column)
        dependence.columns.push_back(column);
      if (part.is_one_slice) dependence.fixed = dependence.columns;
      for (const std::uint32_t subset : part.subsets)
        scores_.push_back(
            {dependence, numerators[subset] / (statistic_.denominator ? denominators[subset] : 1)});
    }
  }

  void add(const detail::Estimator& estimator, std::span<const std::vector<std::uint32_t>> bins) {
    Seed& seed = seeds_.emplace_back();
    for (std::size_t index = 0; index < scores_.size(); ++index) {
      Score& score = scores_[index];
      std::optional<LinearForm> form = LinearForm::sum(statistic_.numerator, bins[index]);
      if (statistic_.denominator)
        form = estimator.ratio(*form, LinearForm::sum(*statistic_.denominator, bins[index]));
      if (!form || !std::isfinite(score.truth)) continue;
      ++seed.judged;
      for (std::size_t level = 0; level < kLevels.size(); ++level) {
        const Estimate estimate = estimator.estimate(*form, score.dependence, kLevels[level]);
        const double rounding = 1e-9 * std::abs(score.truth);
        seed.covered[level] +=
            estimate.low - rounding <= score.truth && score.truth <= estimate.high + rounding ? 1
                                                                                              : 0;
        if (kLevels[level] != 0.95) continue;
        score.squares += std::pow(estimate.value - score.truth, 2);
        score.half_widths += (estimate.high - estimate.low) / 2;
        ++score.judged;
      }
    }
  }

  [[nodiscard]] Coverage result() const {
    Coverage coverage{subsets_.name, statistic_.name};
    double judged = 0;
    for (const Seed& seed : seeds_) judged += seed.judged;
    for (std::size_t level = 0; level < kLevels.size(); ++level) {
      for (const Seed& seed : seeds_) coverage.covered[level] += seed.covered[level] / judged;
      double squares = 0;
      for (const Seed& seed : seeds_)
        squares += std::pow(seed.covered[level] - coverage.covered[level] * seed.judged, 2);
      coverage.error[level] = std::sqrt(squares) / judged;
    }
    std::vector<double> widths;
    for (const Score& score : scores_) {
      if (score.squares > 0)
        widths.push_back(score.half_widths / std::sqrt(score.squares * score.judged) / 1.96);
    }
    std::ranges::sort(widths);
    if (!widths.empty())
      coverage.width = (widths[widths.size() / 2] + widths[(widths.size() - 1) / 2]) / 2;
    return coverage;
  }

 private:
  struct Score {
    detail::KeyDependence dependence;
    double truth;
    double squares = 0;
    double half_widths = 0;
    double judged = 0;
  };
  struct Seed {
    std::array<double, kLevels.size()> covered{};
    double judged = 0;
  };

  const Subsets& subsets_;
  Statistic statistic_;
  std::vector<Score> scores_;
  std::vector<Seed> seeds_;
};

std::vector<std::vector<std::uint32_t>> bins_by_subset(const Subsets& subsets,
                                                       std::span<const std::uint32_t> keys) {
  std::vector<std::vector<std::uint32_t>> bins;
  for (const Subsets::Part& part : subsets.parts) {
    std::map<std::uint32_t, std::vector<std::uint32_t>> found;
    for (std::uint32_t bin = 0; bin < keys.size(); ++bin)
      found[part.grouping.subsets[keys[bin]]].push_back(bin);
    for (const std::uint32_t subset : part.subsets) bins.push_back(std::move(found[subset]));
  }
  return bins;
}

}  // namespace

Subsets random_subsets(const Dataset& data, std::size_t bins, double expected_bins) {
  constexpr std::uint32_t kMost = 20;
  const std::vector<double> counts = data.totals();
  const double threshold = detail::find_threshold(counts, bins);
  std::vector<std::uint32_t> keys(counts.size());
  std::iota(keys.begin(), keys.end(), 0);
  detail::Random(6).shuffle(std::span(keys));

  Subsets::Part part{{{}, std::vector<std::uint32_t>(counts.size(), kMost), kMost + 1}, {}};
  double filled = 0;
  for (const std::uint32_t key : keys) {
    const double chance = std::min(1.0, counts[key] / threshold);
    if (part.subsets.size() == kMost || filled + chance > 1.1 * expected_bins + 0.03) continue;
    part.grouping.subsets[key] = static_cast<std::uint32_t>(part.subsets.size());
    filled += chance;
    if (filled < expected_bins) continue;
    part.subsets.push_back(part.grouping.subsets[key]);
    filled = 0;
  }
  return {fmt::format("{:g} bins", expected_bins), {part}};
}

Subsets heavy_keys(const Dataset& data) {
  const std::vector<double> counts = data.totals();
  Grouping by_key{{}, std::vector<std::uint32_t>(counts.size()), counts.size()};
  std::iota(by_key.subsets.begin(), by_key.subsets.end(), 0);
  std::vector<std::uint32_t> ranked = by_key.subsets;
  std::ranges::stable_sort(ranked, std::greater(), [&](std::uint32_t key) { return counts[key]; });
  const std::vector<std::uint32_t> keys{ranked[0], ranked[9]};
  return {"one heavy key", {{by_key, keys, false}, {by_key, keys, true}}};
}

Subsets subsets_of(std::string name, const Dataset& data, std::vector<Grouping> groupings,
                   Shares shares) {
  Subsets subsets{std::move(name), {}};
  const std::vector<double> counts = data.totals();
  for (Grouping& grouping : groupings) {
    const std::vector<double> rows = subset_totals(grouping, counts);
    const bool is_group_by = !grouping.columns.empty();
    Subsets::Part part{std::move(grouping), subsets_within(rows, shares), is_group_by};
    part.subsets.resize(std::min<std::size_t>(part.subsets.size(), 100));
    if (!part.subsets.empty()) subsets.parts.push_back(std::move(part));
  }
  return subsets;
}

std::vector<Coverage> measure_coverage(const Dataset& data, std::span<const Subsets> subsets,
                                       std::uint64_t seeds,
                                       const std::function<Sketch(std::uint64_t)>& build) {
  std::vector<std::vector<Judge>> judges(subsets.size());
  for (std::size_t family = 0; family < subsets.size(); ++family) {
    for (const Statistic& statistic : statistics_of(data.schema))
      judges[family].emplace_back(data, subsets[family], statistic);
  }
  for (std::uint64_t seed = 0; seed < seeds; ++seed) {
    const Snapshot snapshot(build(seed));
    const std::vector<std::uint32_t> keys = keys_of(data, snapshot);
    for (std::size_t family = 0; family < subsets.size(); ++family) {
      const auto bins = bins_by_subset(subsets[family], keys);
      for (Judge& judge : judges[family]) judge.add(detail::whole_estimator(snapshot), bins);
    }
  }
  std::vector<Coverage> results;
  for (const auto& family : judges) {
    for (const Judge& judge : family) results.push_back(judge.result());
  }
  return results;
}

}  // namespace subsum::study
