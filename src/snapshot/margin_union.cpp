#include "snapshot/margin_union.h"

#include "sketch/margins/choice.h"
#include "sketch/margins/stand_in.h"
#include "sketch/state/decay.h"

namespace subsum::detail {

PartTables take_tables(CodedContents& part, std::span<const std::size_t> columns) {
  PartTables tables;
  for (Margin& margin : part.margins) {
    if (margin.is_whole()) tables.emplace(margin.columns, std::move(margin.table));
  }
  std::erase_if(part.margins,
                [&](const Margin& margin) { return tables.contains(margin.columns); });
  for (const std::size_t column : columns) {
    if (column >= kMostMarginColumns || tables.contains({column})) continue;
    const auto project = [&] { return projected(part, {column}); };
    tables.emplace(ColumnSet{column}, part.exact()
                                          ? project()
                                          : estimated_column(part, part.margins, column, project));
  }
  part.margins.clear();
  return tables;
}

MarginUnion::MarginUnion(PartTables&& first) {
  for (auto& [columns, table] : first) tables_.emplace(columns, std::move(table));
}

void MarginUnion::add(PartTables tables, const CodedContents& part) {
  std::erase_if(tables_,
                [&](const auto& own) { return !part.exact() && !tables.contains(own.first); });
  for (auto& [columns, all] : tables_)
    all.absorb(tables.contains(columns) ? std::move(tables.at(columns)) : projected(part, columns));
}

std::vector<Margin> MarginUnion::finish(const Outline& all) && {
  std::vector<Margin> margins;
  for (auto& [columns, cells] : tables_) {
    Margin margin{columns, std::move(cells).flushed()};
    move_landmark(margin.table, all.landmark);
    if (margin.is_whole()) {
      margins.push_back(std::move(margin));
    } else if (all.schema.keys.size() > 1) {  // With one key column, the bins are a longer list.
      Random random(all.random.state() ^ all.rows);
      random.mix(columns.front());
      margins.push_back(as_longest_list(std::move(margin), random));
    }
  }
  return margins;
}

}  // namespace subsum::detail
