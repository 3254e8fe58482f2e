#include "sketch/state/coded_contents.h"

#include <xxhash.h>

#include <utility>

namespace subsum::detail {

Needs Needs::everything(const Schema& schema) {
  return {numbers_from<std::size_t>(0, schema.keys.size()),
          numbers_from<std::size_t>(0, schema.metrics.size())};
}

void CodedBins::digest_all_but(std::span<const std::size_t> columns) {
  for (std::size_t column = 0; column < keys.size(); ++column) {
    if (std::ranges::binary_search(columns, column)) continue;
    const auto [values, ids] = std::exchange(keys[column], {});
    std::vector<std::uint64_t> of_values(values.size());
    for (std::size_t id = 0; id < of_values.size(); ++id) {
      if (const std::string_view value = values[id]; value.data() != nullptr)
        of_values[id] = XXH3_64bits(value.data(), value.size());
    }
    digests.resize(ids.size());
    for (std::size_t bin = 0; bin < ids.size(); ++bin)
      digests[bin] = Random(digests[bin]).next() ^ of_values[ids[bin]];
  }
}

void CodedBins::scale(double factor) {
  scale_lanes(lanes, factor);
  for (double& variance : size_variances) variance *= factor * factor;
}

void CodedBins::keep(std::span<const std::uint32_t> kept) {
  count = kept.size();
  keep_in_lanes(lanes, kept);
  const auto keep_in = [&](auto& numbers) {
    if (numbers.empty()) return;
    for (std::size_t to = 0; to < count; ++to) numbers[to] = numbers[kept[to]];
    numbers.resize(count);
  };
  for (auto& [values, ids] : keys) keep_in(ids);
  keep_in(digests);
}

CodedContents::CodedContents(Outline outline)
    : Outline(std::move(outline)), bins{0, CodedKeys(schema.keys.size()), Lanes(steps.size())} {}

CodedContents::CodedContents(Contents contents)
    : Outline(std::move(static_cast<Outline&>(contents))),
      bins{contents.bins.size(), coded(contents.bins.keys, schema.keys.size()),
           std::move(contents.bins.lanes)},
      margins(std::move(contents.margins)) {}

}  // namespace subsum::detail
