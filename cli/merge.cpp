#include "files.h"
#include "verbs.h"

namespace subsum::cli {

void run(const MergeCall& call) {
  Output output(call.output);
  Settings settings = call.settings;
  if (!call.keys.empty()) settings.key = call.keys;
  if (!call.metrics.empty()) std::erase(settings.sum.emplace(call.metrics), "");
  Accumulator merged = merge_files(call.sketches, settings);
  const std::vector<std::string> losses = merged.losses();
  output.write_last(std::move(merged).finish());
  for (const std::string& note : losses) report("note", note);
}

}  // namespace subsum::cli
