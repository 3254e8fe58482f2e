#include "files.h"
#include "verbs.h"

namespace subsum::cli {

void run(const MergeCall& call) {
  check_output(call.output);
  const Sketch first = read_sketch(call.sketches.front());
  const Options inherited = first.options();
  const bool is_deterministic = inherited.reduction == Reduction::kMisraGries;
  Sketch merged(
      first.schema(),
      {call.bins.value_or(inherited.bins), call.workspace, call.seed, inherited.resolution,
       call.reduction.value_or(is_deterministic ? Reduction::kMisraGries : Reduction::kBalanced)});
  merged.merge(first);
  for (const std::string& path : std::span(call.sketches).subspan(1)) {
    const Sketch next = read_sketch(path);
    check_compatible(first, call.sketches.front(), next, path);
    merged.merge(next);
  }
  if (call.bins) merged.resize(*call.bins);
  write_sketch(merged, call.output);
}

}  // namespace subsum::cli
