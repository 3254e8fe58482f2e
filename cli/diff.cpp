#include "files.h"
#include "verbs.h"

namespace subsum::cli {

void run(const DiffCall& call) {
  DiffOptions options = call.options;
  if (options.k == 0) throw UsageError("-k must be at least 1");
  const bool has_filters = !options.before.empty() || !options.after.empty();
  if (has_filters ? options.before.empty() || options.after.empty() : call.sketches.size() != 2) {
    throw UsageError(
        "give two sketches, or any number with both --before and --after; see subsum diff --help");
  }
  options.tables = read_tables(call.tables);
  const std::span<const std::string> paths(call.sketches);
  const Snapshot before = read_union(has_filters ? paths : paths.first(1), call.at);
  const Snapshot after = has_filters ? before : read_union(paths.last(1), call.at);
  OutputOptions output = call.output;
  output.drawn = "change";
  print(diff(before, after, options), output);
}

}  // namespace subsum::cli
