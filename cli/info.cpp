#include "files.h"
#include "json.h"
#include "query/facts.h"
#include "verbs.h"

namespace subsum::cli {

// One row for programs; for people, turned on its side.
void run(const InfoCall& call) {
  const Sketch sketch = read_sketch(call.sketch);
  const Snapshot snapshot(sketch);
  const Result facts = detail::facts_about(sketch, snapshot);
  if (call.output.chosen() == Format::kJson) {
    return write_output(to_json(facts, {{"keys", json_list(sketch.schema().keys)},
                                        {"metrics", json_list(sketch.schema().metrics)},
                                        {"exact", snapshot.exact() ? "true" : "false"}}));
  }
  if (call.output.chosen() != Format::kTable) return print(facts, call.output);
  Result sideways{{{"sketch"}, {call.sketch}}, {}, {}};
  for (std::size_t column = 0; column < facts.columns.size(); ++column) {
    const Cell& value = facts.rows.front()[column];
    if (!std::holds_alternative<std::monostate>(value))
      sideways.rows.push_back({facts.columns[column].name, value});
  }
  print(sideways, call.output);
}

}  // namespace subsum::cli
