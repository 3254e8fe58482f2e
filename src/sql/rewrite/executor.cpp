#include "sql/rewrite/executor.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "sql/bind/refusals.h"
#include "sql/limits.h"
#include "sql/sqlite/statistics.h"

namespace subsum::detail::sql {
namespace {

// A join that only WHERE narrows is a cross product without it.
constexpr std::size_t kMostSurveyedRows = 1 << 18;

bool has_optional_sketch(const Source& source, bool is_optional) {
  if (source.kind != Source::kJoin) return is_optional && source.kind == Source::kSketch;
  using syntax::JoinKind;
  const bool is_full = source.join == JoinKind::kFull;
  return has_optional_sketch(source.sides[0],
                             is_optional || is_full || source.join == JoinKind::kRight) ||
         has_optional_sketch(source.sides[1],
                             is_optional || is_full || source.join == JoinKind::kLeft);
}

}  // namespace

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
      group, StageOne::Context{sketch, database_, figures_, budget_}, keeps_forms);
  if (stage.row_basis().is_sampled && has_optional_sketch(*group->from, false))
    refuse(Refusal::kOuterJoin);

  // Its statements are run once for each set of outer values, which are their parameters.
  Exprs call{integer_constant(static_cast<std::int64_t>(number))};
  const auto outer_arguments = arguments_;
  for (const ExprPtr& outer : outer_values(*group)) {
    Rewritten& argument = arguments_.at({outer->source, outer->index});
    if (argument.basis != Basis::kExact) refuse(Refusal::kSampleTwice);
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
  for (std::size_t column = 0; column < group->columns.size(); ++column)
    placed.columns.push_back({stage.basis_of(column), stage.basis_of(column) != Basis::kExact});
  return placed;
}

void Executor::prepare_scans(StageOne& stage, const Relation& group) {
  std::size_t sketch = 0;
  group.from->for_each([&](const Source& source) {
    if (source.kind == Source::kSketch) sketch = source.id;
  });
  const View* const outer_view = view_;
  const std::vector<NullState> outer_assumed = assumed_;
  for (StageOne::Scan& scan : stage.scans) {
    view_ = scan.view;
    assumed_.clear();
    if (scan.half) assumed_.push_back(*scan.half);
    const Rows rows = rows_of(group);
    if (rows.basis.is_sampled) refuse(Refusal::kSampleTwice);
    std::string sql = fmt::format("SELECT s{}.bin", sketch);
    for (const auto& [expr, assumed, guard] : stage.operands().entries()) {
      if (assumed) assumed_.push_back(*assumed);
      // What reads other columns is for another view's scan.
      const Rewritten operand = rewrite(fits_view(expr, *view_) ? expr : constant({}, {}));
      if (operand.basis != Basis::kExact) refuse(Refusal::kSampleTwice);
      sql += ", " + printer_.print(operand.value);
      if (assumed) assumed_.pop_back();
    }
    scan.rows = database_.prepare(sql + rows.from + rows.where);
    if (stage.needs_survey(*view_)) {
      measure_ranges(stage);
      const std::size_t most = std::max(kMostSurveyedRows, catalog_.rows(Catalog::kSketch));
      scan.survey = database_.prepare(fmt::format("{}{} LIMIT {}", sql, rows.from, most));
    }
  }
  for (LimitScan& scan : stage.limit_scans) {
    view_ = &scan.view;
    const Rows rows = rows_of({.from = Source{Source::kSketch, sketch}, .where = scan.where});
    std::string sql = fmt::format("SELECT s{}.bin", sketch);
    for (const std::size_t term : scan.terms)
      sql += ", " + printer_.print(rewrite(group.items[term]).value);
    scan.rows = database_.prepare(sql + rows.from + rows.where);
  }
  view_ = outer_view;
  assumed_ = outer_assumed;
}

// Finds the range of each number that an operand takes from the stored result of a subquery.
void Executor::measure_ranges(StageOne& stage) {
  const auto measure = [&](const ExprPtr& part) {
    if (part->op != Expr::kColumn || !part->type.is_number() || part->type.is_spelled) return;
    const auto source = sources_.find(part->source);
    const std::pair column(part->source, part->index);
    if (source == sources_.end() || !source->second.is_table ||
        part->index >= source->second.columns.size() ||
        source->second.columns[part->index].has_handles || stage.measured.contains(column))
      return;
    database_.run(
        fmt::format("SELECT min(c{0}), max(c{0}) FROM {1}", part->index, source->second.sql),
        [&](Arguments ends) {
          if (number_in(ends[0]) && number_in(ends[1]))
            stage.measured[column] = {*number_in(ends[0]), *number_in(ends[1])};
        });
  };
  for (const Operands::Entry& operand : stage.operands().entries())
    for_each_part(operand.expr, measure);
}

// Loads the columns that the query reads. They have no declared type, so SQLite converts nothing.
Executor::Placed Executor::place_stored(std::size_t table) {
  const View* const view = table == Catalog::kSketch ? view_ : nullptr;
  if (view != nullptr && view->kind == View::kTotals) return {"(SELECT 0 AS bin)"};
  if (const auto found = stored_.find({table, view}); found != stored_.end()) return found->second;
  const std::string name = fmt::format("t{}", ++tables_);
  auto used = catalog_.used(table);
  std::erase_if(
      used, [&](const auto& column) { return view != nullptr && !view->has_column(column.first); });
  const std::size_t rows = view != nullptr ? view->entries.size() : catalog_.rows(table);
  std::string names = "bin INTEGER PRIMARY KEY";
  std::string parameters = "?";
  for (const auto& [position, column] : used) {
    names += fmt::format(", c{}", position);
    parameters += ", ?";
  }
  const std::size_t metrics = table == Catalog::kSketch ? catalog_.schema().metrics.size() : 0;
  budget_.allow_for(rows * (1 + used.size() + metrics));
  database_.run(fmt::format("CREATE TABLE {} ({})", name, names));
  const Database::Statement insert =
      database_.prepare(fmt::format("INSERT INTO {} VALUES ({})", name, parameters));
  std::vector<Cell> cells;
  for (std::size_t at = 0; at < rows; ++at) {
    const std::size_t row = view != nullptr ? view->entries[at] : at;
    budget_.tick();
    cells.assign(1, static_cast<std::int64_t>(row));
    for (const auto& [position, column] : used) {
      cells.push_back(catalog_.is_row_number(table, position)
                          ? static_cast<std::int64_t>(row + 1)
                          : column.cell(catalog_.value(table, row, position)));
    }
    database_.run(insert, cells);
  }
  return stored_[{table, view}] = {.sql = name, .is_table = true};
}

}  // namespace subsum::detail::sql
