#include "sketch/settings.h"

namespace subsum::detail {

Sketch Settings::new_sketch(const Sketch* model) const {
  // Only a cap, on a sketch that sizes itself.
  constexpr std::size_t kBinsWithResolution = 1 << 20;
  if (time.has_value() != half_life.has_value())
    throw UsageError("a time column and a half-life go together");
  Schema schema = model != nullptr ? model->schema() : Schema();
  if (!columns.keys.empty()) schema.keys = columns.keys;
  if (!columns.metrics.empty()) schema.metrics = columns.metrics;
  if (time) schema.decay = Decay{*time, *half_life};
  const Options base = model != nullptr
                           ? model->options()
                           : Options{.bins = resolution ? kBinsWithResolution : Options().bins};
  return Sketch(
      schema, {bins.value_or(base.bins), workspace, seed, resolution ? resolution : base.resolution,
               reduction.value_or(base.reduction)});
}

Sketch merge_target(const Sketch& first, Settings settings) {
  if (!settings.reduction && first.options().reduction != Reduction::kMisraGries)
    settings.reduction = Reduction::kBalanced;
  return settings.new_sketch(&first);
}

}  // namespace subsum::detail
