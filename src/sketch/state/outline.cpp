#include "sketch/state/outline.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "sketch/state/columns/names.h"

namespace subsum::detail {
namespace {

// The size scale of a metric that has been all zeros. It is huge, so that the first other value
// outweighs every row so far.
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

// A time bucket may be named with its unit or without.
std::vector<std::size_t> stratum_columns(const Outline& sketch,
                                         std::span<const std::string> names) {
  const Schema& schema = sketch.schema;
  std::set<std::size_t> columns;
  for (const std::string& name : names) {
    auto column = find_name(schema.keys, name);
    if (!column) column = find_name(query_names(schema.keys), name);
    if (!columns.insert(column ? *column : key_position(sketch, name)).second)
      throw UsageError(fmt::format("the stratum column '{}' is named twice", name));
  }
  return {columns.begin(), columns.end()};
}

}  // namespace

void check_bins(std::size_t bins) {
  if (bins < 1 || bins > kMaxBins) {
    throw UsageError(fmt::format("bins must be from 1 to {}, not {}", kMaxBins, bins));
  }
}

void check_margins(std::optional<std::size_t> margins) {
  if (margins > kMaxBins)
    throw UsageError(fmt::format("margins must be from 0 to {}, not {}", kMaxBins, *margins));
}

Outline::Outline(Schema columns, const Options& options)
    : schema(std::move(columns)),
      key_names(schema.keys.begin(), schema.keys.end()),
      bin_limit(options.bins),
      chosen_workspace(options.workspace),
      resolution(options.resolution),
      chosen_margins(options.margins),
      reduction(options.reduction),
      seed(options.seed ? *options.seed : fresh_seed()),
      random(Random(seed).next()),
      totals(schema.metrics.size()),
      key_profiles(schema.keys.size()),
      steps(lane_count(schema.metrics.size())) {
  provenance.has_fresh_seed = !options.seed;
  if (schema.keys.empty()) throw UsageError("a sketch needs at least one key column");
  check_names(schema.keys, "key column");
  check_names(schema.metrics, "metric");
  check_names(query_names(), "key column");
  check_bins(bin_limit);
  if (schema.decay && schema.decay->half_life <= Duration(0))
    throw UsageError("the half-life must be positive");
  if (resolution && (std::isnan(*resolution) || *resolution <= 0 || *resolution > 1)) {
    throw UsageError(fmt::format(
        "the resolution is a share above 0 and up to 1, such as 0.001, not {}", *resolution));
  }
  if (resolution && reduction == Reduction::kPriority)
    throw UsageError("priority sampling leaves its threshold to chance, so takes no resolution");
  if (reduction == Reduction::kMisraGries &&
      (!schema.metrics.empty() || schema.decay || resolution)) {
    throw UsageError("Misra-Gries only counts rows: it takes no metrics, decay or resolution");
  }
  check_margins(chosen_margins);
  for (const std::string& name : options.exact) {
    MarginShape shape = shape_named(*this, name);
    if (std::ranges::count(named_margins, shape) == 0) named_margins.push_back(std::move(shape));
  }
  if (named_margins.size() > kMostNamedMargins)
    throw UsageError(fmt::format("a sketch has at most {} exact margins", kMostNamedMargins));
  if (!named_margins.empty() && reduction == Reduction::kMisraGries)
    throw UsageError("Misra-Gries keeps no margins, so takes no exact ones");
  if (!options.stratify.empty()) {
    if (!can_stratify())
      throw UsageError("strata need the balanced or the splitting reduction, and no resolution");
    strata = {stratum_columns(*this, options.stratify), {}, {steps}};
  }
  if (chosen_workspace &&
      (*chosen_workspace < 2 * most_stored() || *chosen_workspace > kMaxWorkspace)) {
    throw UsageError(fmt::format("the workspace must be from {} (twice the bins) to {}, not {}",
                                 2 * most_stored(), kMaxWorkspace, *chosen_workspace));
  }
}

Options Outline::options() const {
  Options own{bin_limit, workspace(), seed, resolution, reduction, chosen_margins};
  for (const std::size_t column : strata.columns) own.stratify.push_back(schema.keys[column]);
  for (const MarginShape& shape : named_margins) own.exact.push_back(name_of(shape, *this));
  return own;
}

std::size_t Outline::most_stored() const {
  if (!resolution) return bin_limit;
  const double most_needed =
      static_cast<double>(1 + totals.size()) / (kResolutionSlack * *resolution);
  return static_cast<std::size_t>(std::min(static_cast<double>(bin_limit), std::ceil(most_needed)));
}

std::size_t Outline::margin_limit() const {
  const std::size_t cells = chosen_margins.value_or(most_stored() / 2);
  const bool bins_are_as_good =
      schema.keys.size() == 1 && !key_names.front().bucket && cells <= most_stored();
  return bins_are_as_good || reduction == Reduction::kMisraGries ? 0 : cells;
}

std::size_t Outline::day_limit() const {
  constexpr std::size_t kElevenYears = 4096;
  const std::size_t usual = margin_limit();
  return chosen_margins || usual == 0 ? usual : std::max(usual, kElevenYears);
}

std::size_t Outline::named_limit() const { return 4 * std::max(Options().bins, most_stored()); }

std::optional<Bucket> Outline::key_bucket(std::size_t column) const {
  const KeyName& name = key_names[column];
  const bool has_times = key_profiles[column].kinds.has_only(ValueKinds::kTime);
  return has_times || !name.may_be_column() ? name.bucket : std::nullopt;
}

std::vector<std::string> Outline::query_names() const {
  std::vector<std::string> plain;
  for (std::size_t column = 0; column < key_names.size(); ++column) {
    if (key_names[column].bucket && !key_bucket(column)) plain.push_back(schema.keys[column]);
  }
  return detail::query_names(schema.keys, plain);
}

std::size_t Outline::workspace() const {
  const std::size_t stored = most_stored();
  // A merge or a resize may have raised the limit since the workspace was chosen.
  if (chosen_workspace) return std::max(*chosen_workspace, 2 * stored);
  return std::max(kLeastWorkspacePerBin * stored, std::min<std::size_t>(32 * stored, 65536));
}

std::vector<double> Outline::size_scales() const {
  std::vector<double> scales;
  scales.reserve(totals.size());
  for (const Totals& metric : totals) {
    scales.push_back(metric.magnitude == 0 ? kMaxScale
                                           : std::min(kMaxScale, count() / metric.magnitude));
  }
  return scales;
}

}  // namespace subsum::detail
