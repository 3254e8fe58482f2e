#include "files.h"
#include "verbs.h"

namespace subsum::cli {

void run(const MergeCall& call) {
  check_output(call.output);
  const Sketch first = read_sketch(call.sketches.front());
  Sketch merged = detail::merge_target(first, call.settings);
  merged.merge(first);
  for (const std::string& path : std::span(call.sketches).subspan(1)) {
    const Sketch next = read_sketch(path);
    check_compatible(first, call.sketches.front(), next, path);
    merged.merge(next);
  }
  if (call.settings.bins) merged.resize(*call.settings.bins);
  write_sketch(merged, call.output);
}

}  // namespace subsum::cli
