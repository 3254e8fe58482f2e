#include "subsum/accumulator.h"

#include <utility>

#include "sketch/access.h"
#include "sketch/defaults.h"
#include "sketch/merge/losses.h"
#include "sketch/merge/narrowing.h"
#include "sketch/merge/shared_columns.h"
#include "sketch/provenance/origins.h"
#include "sketch/worker_seed.h"

namespace subsum {
namespace {

[[noreturn]] void refuse_empty_merge() { throw UsageError("there is no sketch to merge"); }

Sketch start_of_merge(const detail::Outline& first_part, const Settings& settings) {
  Options defaults = first_part.options();
  if (defaults.reduction != Reduction::kMisraGries) defaults.reduction = Reduction::kBalanced;
  return detail::empty_like(first_part.schema, defaults, settings);
}

detail::Contents narrowed(detail::Contents contents, const Schema& schema) {
  const detail::Narrowing narrowing(contents, schema);
  return narrowing(std::move(contents));
}

}  // namespace

Accumulator::Accumulator(Settings settings, std::span<const std::uint64_t> worker)
    : settings_(std::move(settings)) {
  if (settings_.seed && !worker.empty())
    settings_.seed = detail::worker_seed(*settings_.seed, worker);
  if (settings_.bins) detail::check_bins(*settings_.bins);
  detail::check_margins(settings_.margins);
  if (settings_.key && settings_.key->empty())
    throw UsageError("a merge keeps at least one key column");
  if (!settings_.keys.empty()) {
    sketch_ = settings_.new_sketch();
  } else if (settings_.time || settings_.half_life) {
    throw UsageError("a merge keeps its sketches' decay, so takes no time or half-life");
  } else if (settings_.time_zone) {
    throw UsageError("a merge keeps its sketches' time zone, so takes none");
  }
}

const Sketch& Accumulator::started() const {
  if (!sketch_) refuse_empty_merge();
  return *sketch_;
}

Sketch& Accumulator::sketch() {
  if (!sketch_) throw UsageError("a sketch needs at least one key column");
  return *sketch_;
}

void Accumulator::merge(const Sketch& other) { add(other, true); }

void Accumulator::merge(const Accumulator& other) {
  if (other.sketch_) add(*other.sketch_, false);
}

void Accumulator::add(const Sketch& other, bool is_finished) {
  detail::Contents part = detail::Access::engine(other).flushed();
  if (is_finished) identify(part);
  Schema schema = settings_.key || settings_.sum
                      ? detail::kept_columns(part, settings_.key, settings_.sum)
                      : part.schema;
  // What it changes is put in place only once nothing can be refused.
  std::optional<Sketch> changed;
  if (sketch_) {
    const Schema& own = sketch_->schema();
    const Schema shared = detail::shared_columns(own, schema);
    const auto is_as_wide = [&](const Schema& one) {
      return one.keys.size() == shared.keys.size() && one.metrics.size() == shared.metrics.size();
    };
    // A key that was named without a bucket takes the one that all the sketches share.
    if (!settings_.key || !is_as_wide(own) || !is_as_wide(schema)) check_mergeable(own, schema);
    if (shared != own)
      changed =
          detail::Access::sketch(narrowed(detail::Access::engine(*sketch_).flushed(), shared));
    schema = shared;
  }
  part = narrowed(std::move(part), schema);
  if (!sketch_) changed = start_of_merge(part, settings_);
  auto whole = is_finished ? detail::whole_in_both(whole_in_parts_, part) : whole_in_parts_;
  detail::Engine& engine = detail::Access::engine(changed ? *changed : *sketch_);
  is_finished ? engine.merge_finished(std::move(part)) : engine.merge(std::move(part));
  if (changed) sketch_ = std::move(changed);
  whole_in_parts_ = std::move(whole);
}

std::vector<std::string> Accumulator::losses() const {
  Sketch result = finish();
  return detail::losses(whole_in_parts_, std::move(detail::Access::engine(result)).flushed());
}

std::size_t Accumulator::memory() const {
  constexpr std::size_t kFixedBytes = 2048;
  constexpr std::size_t kKeyBytes = 64;
  constexpr std::size_t kLaneBytes = 32;
  if (!sketch_) return kFixedBytes;
  const detail::Engine& engine = detail::Access::engine(*sketch_);
  return kFixedBytes + engine.buffer().memory() +
         engine.keys_held() * (kKeyBytes + kLaneBytes * engine.contents().bins.lanes.size());
}

Sketch Accumulator::finish() const& { return Accumulator(*this).finish(); }

Sketch Accumulator::finish() && {
  if (!sketch_) refuse_empty_merge();
  Sketch result = std::move(*sketch_);
  const Options merged = result.options();
  const std::size_t bins = settings_.bins.value_or(merged.bins);
  const auto resolution = settings_.resolution ? settings_.resolution : merged.resolution;
  const auto margins = settings_.margins ? settings_.margins : merged.margins;
  if (bins != merged.bins || resolution != merged.resolution || margins != merged.margins)
    detail::Access::engine(result).set_limits({bins, resolution, margins});
  return result;
}

}  // namespace subsum
