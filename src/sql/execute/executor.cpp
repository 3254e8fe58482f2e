#include "sql/execute/executor.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "sql/bind/refusals.h"
#include "sql/execute/sqlite/statistics.h"
#include "sql/limits.h"

namespace subsum::detail::sql {

Executor::Executor(Catalog& catalog, double confidence, Budget& budget)
    : catalog_(catalog),
      budget_(budget),
      database_(budget),
      printer_(database_),
      figures_(catalog.sketch(), confidence, budget) {
  define_statistics(database_, budget);
  define_figure_functions(database_, figures_);
  const auto number = [](const Cell& cell) { return static_cast<std::size_t>(integer_in(cell)); };
  database_.define("cell", [this, number](Arguments given) {
    return stages_[number(given[0])].cell(number(given[1]), number(given[2]));
  });
  database_.define("place", [this, number](Arguments given) {
    const auto places = stages_[number(given[0])].places_of(number(given[1]), given[2]);
    return places ? Cell((*places)[number(given[3])]) : Cell();
  });
  // The groups' numbers, as a list for json_each.
  database_.define("groups", [this, number](Arguments given) {
    const auto [first, end] = stages_[number(given[0])].run(given.subspan(1));
    std::string list = "[";
    for (std::size_t group = first; group < end; ++group)
      list += (group == first ? "" : ",") + std::to_string(group);
    return list + "]";
  });
}

Executor::Output Executor::run(const Relation& select) {
  // A result that is wider than SQLite allows is made a few columns at a time.
  Output output;
  for (std::span rest(select.items); !rest.empty();) {
    const std::span items =
        select.is_distinct ? rest : rest.first(std::min(rest.size(), kMostSqliteColumns));
    rest = rest.subspan(items.size());
    const Query query = select_query(select, items);
    for (const ColumnBasis& column : query.columns)
      output.has_handles.push_back(column.has_handles);
    std::size_t row = 0;
    database_.run(query.sql, [&](Arguments cells) {
      if (row == output.rows.size()) output.rows.emplace_back();
      output.rows[row].insert(output.rows[row].end(), cells.begin(), cells.end());
      ++row;
      for (const Cell& cell : cells) {
        const auto* text = std::get_if<std::string>(&cell);
        budget_.spend(2 * sizeof cell + (text != nullptr ? text->size() : 0));
      }
    });
  }
  return output;
}

StageOne& Executor::stage_with_forms(const RelationPtr& group) {
  return stages_[*place_stage(group, true).stage];
}

std::optional<GroupLimits> Executor::missing_groups() const {
  std::optional<GroupLimits> all;
  for (const StageOne& stage : stages_) {
    if (const auto& own = stage.missing()) include(all, *own);
  }
  return all;
}

std::vector<SampledRead> Executor::sampled_reads() const {
  std::vector<SampledRead> all;
  for (const StageOne& stage : stages_)
    std::ranges::copy(stage.sampled_reads(), std::back_inserter(all));
  return all;
}

std::size_t Executor::candidates() const {
  std::size_t most = 0;
  for (const StageOne& stage : stages_) {
    if (picks_by_estimates_ && stage.row_basis().is_sampled) most = std::max(most, stage.groups());
  }
  return most;
}

Executor::Placed Executor::place(const RelationPtr& relation) {
  if (const auto found = placed_.find(relation); found != placed_.end()) return found->second;
  const bool is_correlated = !outer_values(*relation).empty();
  Placed placed = relation->is_over_rows                ? place_stage(relation, false)
                  : relation->kind == Relation::kSelect ? select_query(*relation, relation->items)
                  : relation->kind == Relation::kGroup  ? group_query(*relation)
                  : relation->kind == Relation::kValues ? values_query(*relation)
                                                        : compound_query(*relation);
  if (is_correlated || (placed.is_lazy && recursion_ != nullptr)) {
    if (!placed.stage) placed.sql = "(" + placed.sql + ")";
    return placed;
  }
  if (!placed.stage) {
    const std::string name = fmt::format("t{}", ++tables_);
    if (placed.is_lazy) {
      database_.run(fmt::format("CREATE VIEW {} AS {}", name, placed.sql));
    } else {
      database_.run(
          fmt::format("CREATE TABLE {} ({})", name, numbered_columns(placed.columns.size())));
      database_.run(fmt::format("INSERT INTO {} {}", name, placed.sql));
    }
    placed.sql = name;
    placed.is_table = !placed.is_lazy;
  }
  return placed_[relation] = placed;
}

Executor::Placed Executor::place_stage(const RelationPtr& group, bool keeps_forms) {
  const Estimator& sketch = catalog_.sketch();
  const std::size_t number = stages_.size();
  StageOne& stage = stages_.emplace_back(
      group, StageOne::Context{sketch, database_, figures_, budget_, reads_any_margin},
      keeps_forms);

  // Its statements are run once for each set of outer values, which are their parameters.
  Exprs call{position_constant(number)};
  const auto outer_arguments = arguments_;
  for (const ExprPtr& outer : outer_values(*group)) {
    Rewritten& argument = arguments_.at({outer->source, outer->index});
    if (argument.rests_on_sample()) refuse(Refusal::kSampleTwice);
    call.push_back(
        std::exchange(argument.value, finished_sql(fmt::format("?{}", call.size()), outer->type)));
  }
  prepare_scans(stage, *group);
  arguments_ = outer_arguments;
  if (call.size() == 1) stage.run({});

  Placed placed{.sql = fmt::format("json_each({})",
                                   printer_.print(sqlite_call(kOwnPrefix + "groups", {}, call))),
                .rows = stage.row_basis(),
                .stage = number};
  if (call.size() == 1) placed.rows.is_incomplete &= stage.may_lack_groups();
  for (std::size_t column = 0; column < group->columns.size(); ++column) {
    placed.columns.push_back({stage.basis_of(column), stage.has_handles(column)});
    if (call.size() == 1 && group->sets.size() == 1 && column < stage.terms())
      placed.columns.back().term = {number, column, stage.terms()};
  }
  return placed;
}

}  // namespace subsum::detail::sql
