#include "files.h"
#include "subsum/accumulator.h"
#include "verbs.h"

namespace subsum::cli {

void run(const MergeCall& call) {
  check_output(call.output);
  Accumulator merged(call.settings);
  for (const std::string& path : call.sketches) {
    const Sketch next = read_sketch(path);
    naming(call.sketches.front() + " and " + path, [&] { merged.merge(next); });
  }
  write_sketch(merged.finish(), call.output, /*is_merge=*/true);
}

}  // namespace subsum::cli
