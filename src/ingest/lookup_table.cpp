#include "ingest/input_state.h"
#include "ingest/rows/batch_maker.h"

subsum::Table subsum::read_table(std::string name, Input& input) {
  detail::InputState& state = detail::InputState::of(input);
  // Where a single file happens to lie must not add columns, which could make a query ambiguous.
  Table table{std::move(name), state.columns(state.has_found_paths), {}};
  // An unnamed column, such as the index that a data frame writes, cannot be referred to.
  std::erase(table.columns, "");
  if (table.columns.empty()) throw Error("the lookup table has no named column");
  detail::BatchMaker maker(detail::InputColumns::plain(table.columns), state.options, state.monitor,
                           [&](const Batch& batch) {
                             const std::size_t first = table.rows.size();
                             for (const auto& [values, nulls] : batch.keys) {
                               const auto texts =
                                   std::get<std::span<const std::string_view>>(values);
                               table.rows.resize(first + texts.size());
                               for (std::size_t row = 0; row < texts.size(); ++row) {
                                 auto& cell = table.rows[first + row].emplace_back();
                                 if (nulls.empty() || nulls[row] == 0) cell = texts[row];
                               }
                             }
                           });
  state.read_into(maker.rows);
  return table;
}
