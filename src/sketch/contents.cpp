#include "sketch/contents.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "sketch/names.h"

namespace subsum::detail {
namespace {

// The scale of a metric that has been all zeros: any other value outweighs every row so far.
constexpr double kMaxScale = 1e200;

void check_names(const std::vector<std::string>& names, std::string_view kind) {
  if (names.size() > kMaxColumns) {
    throw UsageError(
        fmt::format("a sketch has at most {} {}s, not {}", kMaxColumns, kind, names.size()));
  }
  std::set<std::string> seen;
  for (const std::string& name : names) {
    if (name.empty() || name.find('\0') != std::string::npos) {
      throw UsageError(fmt::format("a {} name is empty or holds a NUL character", kind));
    }
    if (!seen.insert(lower_case(name)).second) {
      throw UsageError(fmt::format("the {} '{}' is named twice", kind, name));
    }
  }
}

}  // namespace

void check_bins(std::size_t bins) {
  if (bins < 1 || bins > kMaxBins) {
    throw UsageError(fmt::format("bins must be from 1 to {}, not {}", kMaxBins, bins));
  }
}

Contents::Contents(Schema columns, const Options& options)
    : schema(std::move(columns)),
      bin_limit(options.bins),
      chosen_workspace(options.workspace),
      seed(options.seed ? *options.seed : fresh_seed()),
      random(Random(seed).next()),
      totals(schema.metrics.size()),
      bins{{}, std::vector<Lane>(lane_count(schema.metrics.size()))},
      steps(bins.lanes.size()) {
  if (schema.keys.empty()) throw UsageError("a sketch needs at least one key column");
  check_names(schema.keys, "key column");
  check_names(schema.metrics, "metric");
  check_bins(bin_limit);
  if (chosen_workspace &&
      (*chosen_workspace < 2 * bin_limit || *chosen_workspace > kMaxWorkspace)) {
    throw UsageError(fmt::format("the workspace must be from {} (twice the bins) to {}, not {}",
                                 2 * bin_limit, kMaxWorkspace, *chosen_workspace));
  }
}

std::size_t Contents::workspace() const {
  // A merge or a resize may have raised the bin limit since the workspace was chosen.
  if (chosen_workspace) return std::max(*chosen_workspace, 2 * bin_limit);
  return std::max(4 * bin_limit, std::min<std::size_t>(32 * bin_limit, 65536));
}

std::vector<double> Contents::size_scales() const {
  std::vector<double> scales;
  scales.reserve(totals.size());
  for (const Totals& metric : totals) {
    scales.push_back(metric.magnitude == 0
                         ? kMaxScale
                         : std::min(kMaxScale, static_cast<double>(rows) / metric.magnitude));
  }
  return scales;
}

}  // namespace subsum::detail
