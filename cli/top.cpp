#include "files.h"
#include "verbs.h"

namespace subsum::cli {

void run(const TopCall& call) {
  if (call.options.k == 0) throw UsageError("-k must be at least 1");
  const Snapshot snapshot = read_union(call.sketches, call.at);
  print(top(snapshot, call.options, call.where, read_tables(call.tables)), call.output);
}

}  // namespace subsum::cli
