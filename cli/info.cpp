#include "files.h"
#include "query/facts.h"
#include "verbs.h"

namespace subsum::cli {

// One row for programs; for people, turned on its side.
void run(const InfoCall& call) {
  const Sketch sketch = read_sketch(call.sketch);
  const Result facts = detail::facts_about(sketch, Snapshot(sketch));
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
