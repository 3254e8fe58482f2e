#include <fmt/format.h>

#include "files.h"
#include "query/results.h"
#include "verbs.h"

namespace subsum::cli {

void run(const JoinCall& call) {
  JoinOptions options = call.options;
  for (const std::string& columns : call.on) {
    const std::size_t equals = columns.find('=');
    options.on.emplace_back(columns.substr(0, equals),
                            columns.substr(equals == std::string::npos ? 0 : equals + 1));
  }
  const Estimate size =
      join_size(Snapshot(read_sketch(call.left)), Snapshot(read_sketch(call.right)), options);
  Result result;
  detail::add_estimate_columns(result, "rows");
  result.rows.push_back({size.value, size.low, size.high});
  if (size.low < size.high) {
    result.notes.push_back(
        fmt::format("the interval is {:.6g}%; it is wide unless the join is mostly of values that "
                    "are heavy on one side",
                    100 * options.confidence));
  }
  print(result, call.output);
}

}  // namespace subsum::cli
