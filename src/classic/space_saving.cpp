#include <algorithm>
#include <cmath>

#include "classic/stream_summary.h"
#include "estimate/interval_side.h"
#include "sketch/access.h"
#include "sketch/keys/key_values.h"

namespace subsum::classic {
namespace {

using detail::StreamSummary;

const StreamSummary& summary_in(const detail::SummaryState& state) {
  return static_cast<const StreamSummary&>(state);
}

detail::Contents contents_of(const StreamSummary& summary, const std::string& column,
                             Reduction reduction) {
  detail::Contents contents({{column}},
                            {.bins = summary.limit, .seed = summary.seed, .reduction = reduction});
  const double threshold = summary.threshold();
  contents.random = summary.random;
  contents.rows = summary.rows;
  contents.rounded_rows = summary.rows;  // Its counts are whole numbers, and must stay so.
  contents.lineage = summary.lineage;
  contents.steps[detail::kCountLane] = threshold;
  detail::KeyPacker packer;
  detail::Lane& counts = contents.bins.lanes[detail::kCountLane];
  detail::KeyProfile& profile = contents.key_profiles.front();
  if (threshold > 0) {  // The keys that were lost may be any numbers.
    profile.least = -HUGE_VAL;
    profile.greatest = HUGE_VAL;
  }
  double total = 0;
  for (const StreamSummary::Slot& slot : summary.slots()) {
    if (slot.label) profile.add(*slot.label);
    const auto count = static_cast<double>(summary.count_of(slot));
    const bool is_unbiased = summary.variant == SpaceSaving::Variant::kUnbiased;
    const double seen = is_unbiased ? static_cast<double>(slot.seen) : count - threshold;
    total += count;
    if (!slot.label || seen <= 0) continue;
    const std::size_t bin = contents.bins.size();
    contents.bins.keys.push_back(packer.pack(std::array{Value(*slot.label)}));
    counts.seen.set(bin, seen);
    if (!is_unbiased) continue;
    counts.extra.set(bin, count - seen);
    counts.gap.set(bin, threshold);
    counts.variances[detail::kPlain].variance.set(bin, threshold * threshold);
  }
  contents.fixed_total = total == static_cast<double>(summary.rows);
  return contents;
}

std::unique_ptr<StreamSummary> summary_of(const Sketch& sketch) {
  detail::Contents contents = detail::Access::engine(sketch).reduced();
  if (contents.schema.keys.size() > 1 || !contents.schema.metrics.empty() ||
      contents.schema.decay) {
    throw UsageError("Space Saving counts one key column, without metrics or decay");
  }
  const bool is_deterministic = contents.reduction == Reduction::kMisraGries;
  const double threshold = contents.steps[detail::kCountLane];
  auto summary = std::make_unique<StreamSummary>(
      contents.bin_limit,
      is_deterministic ? SpaceSaving::Variant::kDeterministic : SpaceSaving::Variant::kUnbiased,
      contents.seed);
  summary->rows = contents.rows;
  summary->lineage = contents.lineage;
  summary->inherited_threshold = threshold;

  // Systematic rounding keeps each expectation, and the total.
  const detail::KeyValues keys(contents.bins.keys, 1);
  const detail::Lane& counts = contents.bins.lanes[detail::kCountLane];
  std::vector<std::pair<std::uint64_t, std::size_t>> ranked;
  double carried = 1 - contents.random.uniform();
  for (std::size_t bin = 0; bin < contents.bins.size(); ++bin) {
    if (!keys[bin][0]) throw UsageError("Space Saving has no NULL key");
    const double count = counts.estimate(bin) + (is_deterministic ? threshold : 0) + carried;
    carried = count - std::floor(count);
    ranked.emplace_back(static_cast<std::uint64_t>(count), bin);
  }
  std::ranges::sort(ranked, std::greater());
  for (const auto& [count, bin] : ranked)
    summary->append(keys[bin][0], count, static_cast<std::uint64_t>(counts.seen[bin]));
  // Bins that Misra-Gries emptied come back without a label. Their count is the total that it
  // subtracted.
  while (contents.biased() && summary->slots().size() < summary->limit)
    summary->append(std::nullopt, static_cast<std::uint64_t>(threshold), 0);
  summary->random = contents.random;
  return summary;
}

}  // namespace

SpaceSaving::SpaceSaving(std::size_t bins, Variant variant, std::optional<std::uint64_t> seed)
    : Summary(std::make_unique<StreamSummary>(bins, variant, seed ? *seed : detail::fresh_seed())) {
}

SpaceSaving::SpaceSaving(const Sketch& sketch) : Summary(summary_of(sketch)) {}

Sketch SpaceSaving::sketch(const std::string& column) const {
  const StreamSummary& summary = summary_in(*state_);
  return detail::Access::sketch(contents_of(
      summary, column,
      summary.variant == Variant::kUnbiased ? Reduction::kSplitting : Reduction::kMisraGries));
}

void SpaceSaving::merge(const SpaceSaving& other, std::optional<Reduction> reduction) {
  const StreamSummary& summary = summary_in(*state_);
  const bool is_deterministic = summary.variant == Variant::kDeterministic;
  const Reduction method =
      reduction.value_or(is_deterministic ? Reduction::kMisraGries : Reduction::kSplitting);
  if (summary_in(*other.state_).variant != summary.variant ||
      (method == Reduction::kMisraGries) != is_deterministic) {
    throw UsageError(
        "deterministic summaries merge with each other by Misra-Gries, and unbiased ones by "
        "sampling");
  }
  Sketch merged = detail::Access::sketch(contents_of(summary, "key", method));
  merged.merge(other.sketch());
  state_ = summary_of(merged);
}

double SpaceSaving::threshold() const { return summary_in(*state_).threshold(); }

Estimate SpaceSaving::estimate(const Predicate& matches, double confidence) const {
  detail::check_confidence(confidence);
  double value = 0;
  double matching = 0;
  for (const Bin& bin : state_->counts()) {
    if (!matches(bin.key)) continue;
    value += bin.count;
    ++matching;
  }
  const double variance = threshold() * threshold() * std::max(1.0, matching);
  const double distance = detail::IntervalSide{variance}.distance((1 - confidence) / 2);
  return {value, variance, std::max(0.0, value - distance), value + distance};
}

}  // namespace subsum::classic
