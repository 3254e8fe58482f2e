#include "sketch/state/coded_contents.h"

namespace subsum::detail {

Needs Needs::everything(const Schema& schema) {
  return {numbers_from<std::size_t>(0, schema.keys.size()),
          numbers_from<std::size_t>(0, schema.metrics.size())};
}

void CodedBins::scale(double factor) {
  scale_lanes(lanes, factor);
  for (double& variance : size_variances) variance *= factor * factor;
}

void CodedBins::keep(std::span<const std::uint32_t> kept) {
  count = kept.size();
  keep_in_lanes(lanes, kept);
  for (auto& [values, ids] : keys) {
    if (ids.empty()) continue;
    for (std::size_t to = 0; to < count; ++to) ids[to] = ids[kept[to]];
    ids.resize(count);
  }
}

CodedContents::CodedContents(Outline outline)
    : Outline(std::move(outline)), bins{0, CodedKeys(schema.keys.size()), Lanes(steps.size())} {}

CodedContents::CodedContents(Contents contents)
    : Outline(std::move(static_cast<Outline&>(contents))),
      bins{contents.bins.size(), coded(contents.bins.keys, schema.keys.size()),
           std::move(contents.bins.lanes)},
      margins(std::move(contents.margins)) {}

}  // namespace subsum::detail
