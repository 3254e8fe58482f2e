#include "files.h"
#include "verbs.h"

namespace subsum::cli {

void run(const MergeCall& call) {
  Output output(call.output);
  output.write_last(merge_files(call.sketches, call.settings));
}

}  // namespace subsum::cli
