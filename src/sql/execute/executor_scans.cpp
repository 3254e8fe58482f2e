// The tables and statements through which stage one reads the sketch's entries.

#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <utility>

#include "sql/bind/refusals.h"
#include "sql/execute/executor.h"
#include "sql/execute/sqlite/guarding.h"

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

std::vector<std::size_t> keys_read(std::span<const ExprPtr> exprs) {
  std::set<std::size_t> columns;
  for (const ExprPtr& expr : exprs) {
    for_each_part(expr, [&](const ExprPtr& part) {
      if (part->op == Expr::kKey) columns.insert(part->index);
    });
  }
  return {columns.begin(), columns.end()};
}

// The key column, if a condition depends on its value alone.
std::optional<std::size_t> only_key_in(const ExprPtr& test) {
  const std::vector<std::size_t> columns = keys_read({&test, 1});
  if (columns.size() != 1 || reads_a_table(test) ||
      test->has(Expr::kHasMetric | Expr::kHasMetricIsNull | Expr::kHasOuter | Expr::kHasSubquery))
    return std::nullopt;
  return columns.front();
}

std::size_t sketch_in(const Source& from) {
  std::size_t id = 0;
  from.for_each([&](const Source& source) {
    if (source.kind == Source::kSketch) id = source.id;
  });
  return id;
}

}  // namespace

void Executor::prepare_scans(StageOne& stage, const Relation& group) {
  if (stage.row_basis().is_sampled && has_optional_sketch(*group.from, false))
    refuse(Refusal::kOuterJoin);
  const std::vector<NullState> outer_assumed = assumed_;
  const std::int64_t outer_offset = std::exchange(cut_offset_, 0);
  for (StageOne::Scan& scan : stage.scans) {
    assumed_.clear();
    if (scan.half) assumed_.push_back(*scan.half);
    std::vector<Operands::Entry> operands = stage.operands().entries();
    // What reads other columns is for another view's scan.
    for (Operands::Entry& operand : operands) {
      if (!fits_view(operand.expr, *scan.view)) operand.expr = constant({}, {});
    }
    ExprPtr where = group.where;
    if (scan.side) {
      cut_offset_ = stage.cut_buckets.offsets[*scan.side];
      Exprs tests = conjuncts_of(where);
      // A view without the time column is for aggregates that no limit cuts.
      tests.push_back(fits_view(stage.cut_buckets.test, *scan.view) ? stage.cut_buckets.test
                                                                    : truth_constant(false));
      where = joined_by("AND", tests);
    }
    scan.rows = prepare_scan(*scan.view, *group.from, where, operands);
    cut_offset_ = 0;
    if (scan.side || !stage.needs_survey(*scan.view)) continue;
    measure_ranges(stage);
    const std::size_t most = std::max(kMostSurveyedRows, catalog_.rows(Catalog::kSketch));
    scan.survey = prepare_scan(*scan.view, *group.from, nullptr, operands, most).statement;
  }
  for (LimitScan& scan : stage.limit_scans) {
    const auto own = each(scan.operands, [](const ExprPtr& expr) { return Operands::Entry{expr}; });
    scan.rows = prepare_scan(scan.view, {Source::kSketch, sketch_in(*group.from)}, scan.where, own);
  }
  cut_offset_ = outer_offset;
  assumed_ = outer_assumed;
}

// With `most_rows` of 0 there is no limit.
ClassScan Executor::prepare_scan(const View& view, const Source& from, const ExprPtr& where,
                                 std::span<const Operands::Entry> operands, std::size_t most_rows) {
  if (scanned_views_.insert(&view).second) {
    budget_.allow_for(view.entries.size() * (1 + catalog_.used(Catalog::kSketch).size() +
                                             catalog_.schema().metrics.size()));
  }
  Exprs tests = conjuncts_of(where);
  // Leaving an entry out of an outer join would leave a row of NULLs in its place.
  const bool keeps_all = scanning_ == Scanning::kEntries || has_optional_sketch(from, false);
  const std::vector<std::uint32_t> entries =
      keeps_all ? view.entries : apply_to_values(view, sketch_in(from), tests);
  Exprs read = tests;
  for (const Operands::Entry& operand : operands) read.push_back(operand.expr);
  from.for_each([&](const Source& source) { read.push_back(source.on); });
  const ClassTable& table = table_of_classes(entries, keys_read(read));

  const Placed* const outer_table = std::exchange(sketch_table_, &table.placed);
  const Rows rows = rows_of({.from = from, .where = joined_by("AND", tests)});
  if (rows.basis.is_sampled) refuse(Refusal::kSampleTwice);
  std::string sql = fmt::format("SELECT s{}.number", sketch_in(from));
  for (const auto& [expr, assumed, guard] : operands) {
    if (assumed) assumed_.push_back(*assumed);
    const Rewritten operand = rewrite(expr);
    if (operand.rests_on_sample()) refuse(Refusal::kSampleTwice);
    sql += ", " + printer_.print(operand.value);
    if (assumed) assumed_.pop_back();
  }
  sketch_table_ = outer_table;
  sql += rows.from + rows.where + (most_rows == 0 ? "" : fmt::format(" LIMIT {}", most_rows));
  return {database_.prepare(sql), &table.classes};
}

// Takes out of `tests` those that read one key column, and tries them on each of its values once.
// Returns the view's entries that pass them.
std::vector<std::uint32_t> Executor::apply_to_values(const View& view, std::size_t sketch,
                                                     Exprs& tests) {
  std::map<std::size_t, Exprs> by_column;
  for (const ExprPtr& test : tests) {
    if (const auto column = only_key_in(test)) by_column[*column].push_back(test);
  }
  std::vector<std::uint32_t> entries = view.entries;
  // Columns with few values come first, and may leave few values of the others.
  std::vector<std::size_t> columns = each(by_column, [](const auto& one) { return one.first; });
  std::ranges::stable_sort(columns, {},
                           [&](std::size_t column) { return catalog_.keys(column).values.size(); });
  for (const std::size_t column : columns) {
    const CodedColumn& keys = catalog_.keys(column);
    std::vector<std::uint8_t> passes(keys.values.size());
    std::vector<std::uint32_t> firsts;
    for (const std::uint32_t entry : entries) {
      if (std::exchange(passes[keys.ids[entry]], 1) == 0) firsts.push_back(entry);
    }
    std::ranges::fill(passes, 0);
    const ClassTable& table = table_of_classes(firsts, {column});
    const Placed* const outer_table = std::exchange(sketch_table_, &table.placed);
    const Rows rows = rows_of(
        {.from = Source{Source::kSketch, sketch}, .where = joined_by("AND", by_column[column])});
    sketch_table_ = outer_table;
    try {
      database_.run(fmt::format("SELECT number{}{}", rows.from, rows.where), [&](Arguments cells) {
        passes[keys.ids[firsts[static_cast<std::size_t>(integer_in(cells[0]))]]] = 1;
      });
    } catch (const ValueFailure&) {
      continue;  // Another condition may guard it from the values on which it fails.
    }
    std::erase_if(entries, [&](std::uint32_t entry) { return passes[keys.ids[entry]] == 0; });
    std::erase_if(tests, [&](const ExprPtr& test) { return only_key_in(test) == column; });
  }
  return entries;
}

const Executor::ClassTable& Executor::table_of_classes(const std::vector<std::uint32_t>& entries,
                                                       const std::vector<std::size_t>& columns) {
  std::pair key(columns, entries);
  if (const auto found = class_tables_.find(key); found != class_tables_.end())
    return found->second;
  budget_.spend(3 * entries.size() * sizeof entries.front());
  EntryClasses classes = scanning_ == Scanning::kClasses ? EntryClasses(catalog_, entries, columns)
                                                         : EntryClasses(entries);
  Placed placed = load_table(Catalog::kSketch, columns, classes.size(),
                             [&](std::size_t number) { return classes.members(number).front(); });
  return class_tables_.emplace(std::move(key), ClassTable{std::move(classes), std::move(placed)})
      .first->second;
}

Executor::Placed Executor::place_lookup(std::size_t table) {
  if (const auto found = lookups_.find(table); found != lookups_.end()) return found->second;
  const auto columns = each(catalog_.used(table), [](const auto& one) { return one.first; });
  budget_.allow_for(catalog_.rows(table) * (1 + columns.size()));
  return lookups_[table] = load_table(table, columns, catalog_.rows(table), std::identity());
}

// Loads `count` rows of a catalog's table, numbered from 0 as `number`. The columns have no
// declared type, so SQLite converts nothing.
Executor::Placed Executor::load_table(std::size_t table, std::span<const std::size_t> columns,
                                      std::size_t count,
                                      const std::function<std::size_t(std::size_t)>& row_at) {
  // Tuned: a statement that adds several rows costs little more than one that adds one.
  constexpr std::size_t kValuesAtOnce = 128;
  const std::string name = fmt::format("t{}", ++tables_);
  std::string names = "number INTEGER PRIMARY KEY";
  std::string parameters = "(?";
  for (const std::size_t position : columns) {
    names += fmt::format(", c{}", position);
    parameters += ", ?";
  }
  database_.run(fmt::format("CREATE TABLE {} ({})", name, names));
  const auto types =
      each(columns, [&](std::size_t position) { return &catalog_.used(table).at(position); });
  std::vector<Cell> cells;
  std::size_t at = 0;
  for (const std::size_t run : {kValuesAtOnce / (1 + columns.size()), std::size_t{1}}) {
    if (run == 0 || count - at < run) continue;
    const Database::Statement insert = database_.prepare(fmt::format(
        "INSERT INTO {} VALUES {})", name, fmt::join(std::vector(run, parameters), "), ")));
    while (count - at >= run) {
      cells.clear();
      for (const std::size_t end = at + run; at < end; ++at) {
        budget_.tick();
        const std::size_t row = row_at(at);
        cells.emplace_back(static_cast<std::int64_t>(at));
        for (std::size_t column = 0; column < columns.size(); ++column)
          cells.push_back(catalog_.cell(table, row, columns[column], *types[column]));
      }
      database_.run(insert, cells);
    }
  }
  return {.sql = name, .is_table = true};
}

// Finds the range of each number that an operand takes from the stored result of a subquery.
void Executor::measure_ranges(StageOne& stage) {
  const auto measure = [&](const ExprPtr& part) {
    if (part->op != Expr::kColumn || !part->type.is_number()) return;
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

}  // namespace subsum::detail::sql
