#include "study/samples.h"

#include <algorithm>

#include "estimate/estimator.h"
#include "sketch/reduce/sampling.h"
#include "snapshot/estimators.h"

namespace subsum::study {
namespace {

// The bins of a summary whose keys are numbers.
Sample sample_of(const classic::Summary& summary) {
  Sample sample;
  for (const classic::Bin& bin : summary.counts())
    sample.emplace_back(std::stoul(bin.key), bin.count);
  return sample;
}

}  // namespace

std::vector<std::uint32_t> keys_of(const Dataset& data, const Snapshot& snapshot) {
  std::vector<std::uint32_t> keys(snapshot.bins_used());
  const detail::Entries& entries = detail::whole_estimator(snapshot).entries();
  std::vector<detail::KeyValues::Text> key(snapshot.schema().keys.size());
  for (std::size_t bin = 0; bin < keys.size(); ++bin) {
    for (std::size_t column = 0; column < key.size(); ++column)
      key[column] = entries.value(bin, column);
    keys[bin] = data.number_of(key);
  }
  return keys;
}

Sample sample_of(const Dataset& data, const Sketch& sketch, std::optional<std::size_t> metric) {
  TopOptions options{.k = SIZE_MAX};
  if (metric) options.metric = data.schema.metrics[*metric];
  Sample sample;
  for (const Ranked& ranked : Snapshot(sketch).top(options)) {
    const std::vector<std::optional<std::string_view>> key(ranked.key.begin(), ranked.key.end());
    sample.emplace_back(data.number_of(key), ranked.estimate.value);
  }
  return sample;
}

Sample sample_after(classic::Summary summary, std::span<const std::uint32_t> rows) {
  for (const std::uint32_t key : rows) summary.update(std::to_string(key));
  return sample_of(summary);
}

Sample algorithm_1(std::span<const std::uint32_t> rows, std::size_t bins, std::uint64_t seed,
                   classic::SpaceSaving::Variant variant) {
  Sample sample = sample_after(classic::SpaceSaving(bins, variant, seed), rows);
  // Keys are numbered as they first appear, which must not break ties in their favour.
  detail::Random(seed).shuffle(std::span(sample));
  std::ranges::stable_sort(sample, std::greater(), &Sample::value_type::second);
  return sample;
}

Sample varopt(std::span<const double> totals, std::size_t bins, std::uint64_t seed) {
  const double threshold = detail::find_threshold(totals, bins);
  Sample sample;
  std::vector<std::uint32_t> light;
  std::vector<double> probabilities;
  for (std::uint32_t key = 0; key < totals.size(); ++key) {
    if (totals[key] >= threshold) {
      sample.emplace_back(key, totals[key]);
    } else {
      light.push_back(key);
      probabilities.push_back(totals[key] / threshold);
    }
  }
  detail::Random random(detail::Random(seed).next());
  for (const std::uint32_t pick :
       detail::pivotal_sample(probabilities, bins - sample.size(), random))
    sample.emplace_back(light[pick], threshold);
  return sample;
}

Sample priority(std::span<const double> totals, std::size_t bins, std::uint64_t seed) {
  classic::PrioritySampling sketch(bins, seed);
  for (std::uint32_t key = 0; key < totals.size(); ++key)
    sketch.update(std::to_string(key), totals[key]);
  return sample_of(sketch);
}

}  // namespace subsum::study
