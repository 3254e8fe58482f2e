#include "files.h"
#include "verbs.h"

namespace subsum::cli {

void run(const QueryCall& call) {
  const std::span<const std::string> words(call.sketches_and_sql);
  if (words.size() < 2)
    throw UsageError(
        "give one or more sketches and then the SQL, in quotes; see subsum query --help");
  const Snapshot snapshot = read_union(words.first(words.size() - 1), call.at);
  print(query(snapshot, words.back(), {call.confidence, read_tables(call.tables)}), call.output);
}

}  // namespace subsum::cli
