#include "subsum/accumulator.h"

#include <utility>

#include "sketch/access.h"
#include "sketch/defaults.h"
#include "sketch/worker_seed.h"

namespace subsum {
namespace {

[[noreturn]] void refuse_empty_merge() { throw UsageError("there is no sketch to merge"); }

Sketch start_of_merge(const Sketch& first_part, const Settings& settings) {
  Options defaults = first_part.options();
  if (defaults.reduction != Reduction::kMisraGries) defaults.reduction = Reduction::kBalanced;
  return detail::empty_like(first_part.schema(), defaults, settings);
}

}  // namespace

Accumulator::Accumulator(Settings settings, std::span<const std::uint64_t> worker)
    : settings_(std::move(settings)) {
  if (settings_.seed && !worker.empty())
    settings_.seed = detail::worker_seed(*settings_.seed, worker);
  if (settings_.bins) detail::check_bins(*settings_.bins);
  detail::check_margins(settings_.margins);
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

void Accumulator::merge(const Sketch& other) {
  if (sketch_) return sketch_->merge(other);
  Sketch first = start_of_merge(other, settings_);
  first.merge(other);
  sketch_ = std::move(first);
}

void Accumulator::merge(const Accumulator& other) {
  if (!other.sketch_) return;
  std::optional<Sketch> first;
  Sketch& whole = sketch_ ? *sketch_ : first.emplace(start_of_merge(*other.sketch_, settings_));
  check_mergeable(whole.schema(), other.sketch_->schema());
  detail::Access::engine(whole).merge(detail::Access::engine(*other.sketch_).flushed());
  if (first) sketch_ = std::move(first);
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
