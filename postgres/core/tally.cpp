// The state of the aggregates that build and merge.

#include <cstring>

#include "recipe.h"
#include "sketch/access.h"
#include "subsum/store.h"

namespace subsum::postgres {
namespace {

using detail::Access;

struct Tally {
  Sketch sketch;
  std::optional<std::size_t> final_bins;  // What a merge was asked to end with.
};

// A packed tally is these, then a sketch whose limits were lifted so that no bin is dropped.
struct Limits {
  std::size_t bins;
  std::optional<std::size_t> workspace;
  std::optional<double> resolution;
  std::optional<std::size_t> final_bins;
};

void apply(const Limits& limits, detail::Contents& contents) {
  contents.bin_limit = limits.bins;
  contents.chosen_workspace = limits.workspace;
  contents.resolution = limits.resolution;
}

}  // namespace

extern "C" {

bool core_tally_new(const CoreObject* recipe, int worker, CoreObject** made) {
  return guarded([&] {
    *made = box(Tally{for_worker(unbox<Recipe>(recipe).settings(), worker).new_sketch(), {}});
  });
}

bool core_tally_add(CoreObject* tally, CoreObject* recipe, const CoreValue* cells) {
  return guarded([&] { unbox<Recipe>(recipe).add(unbox<Tally>(tally).sketch, cells); });
}

bool core_tally_merge(CoreObject** tally, CoreText sketch, CoreText options, int worker) {
  return guarded([&] {
    const Sketch next = from_bytes(view(sketch));
    if (*tally == nullptr) {
      const detail::Settings settings = for_worker(read_options(options), worker);
      if (settings.time || settings.half_life)
        throw UsageError("a merge keeps its sketches' decay, so takes no time or half-life");
      *tally = box(Tally{detail::merge_target(next, settings), settings.bins});
    }
    unbox<Tally>(*tally).sketch.merge(next);
  });
}

bool core_tally_combine(CoreObject** tally, const CoreObject* other) {
  return guarded([&] {
    if (*tally == nullptr) {
      *tally = box(unbox<Tally>(other));
    } else {
      unbox<Tally>(*tally).sketch.merge(unbox<Tally>(other).sketch);
    }
  });
}

size_t core_tally_memory(const CoreObject* tally) {
  const detail::Bins& bins = Access::engine(unbox<Tally>(tally).sketch).contents().bins;
  return 2048 + bins.size() * (64 + 32 * bins.lanes.size());
}

bool core_tally_pack(const CoreObject* tally, CoreObject** made) {
  return guarded([&] {
    const auto& [sketch, final_bins] = unbox<Tally>(tally);
    detail::Contents contents = Access::engine(sketch).flushed();
    const Limits limits{contents.bin_limit, contents.chosen_workspace, contents.resolution,
                        final_bins};
    apply({std::clamp(contents.bins.size(), limits.bins, detail::kMaxBins), {}, {}, {}}, contents);
    *made = box(std::string(reinterpret_cast<const char*>(&limits), sizeof limits) +
                to_bytes(Access::sketch(std::move(contents))));
  });
}

bool core_tally_unpack(CoreText bytes, CoreObject** made) {
  return guarded([&] {
    Limits limits{};
    detail::Contents contents =
        Access::engine(from_bytes(view(bytes).substr(sizeof limits))).flushed();
    std::memcpy(&limits, bytes.data, sizeof limits);
    apply(limits, contents);
    *made = box(Tally{Access::sketch(std::move(contents)), limits.final_bins});
  });
}

bool core_tally_finish(const CoreObject* tally, CoreObject** made) {
  return guarded([&] {
    const auto& [sketch, final_bins] = unbox<Tally>(tally);
    std::optional<Sketch> resized;
    if (final_bins) resized.emplace(sketch).resize(*final_bins);
    *made = box(to_bytes(resized ? *resized : sketch));
  });
}
}

}  // namespace subsum::postgres
