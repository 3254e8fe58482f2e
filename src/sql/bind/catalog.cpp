#include "sql/bind/catalog.h"

#include <fmt/format.h>

#include <cassert>

#include "sketch/state/columns/names.h"
#include "snapshot/estimators.h"
#include "sql/bind/column_type.h"
#include "sql/functions/locale.h"

namespace subsum::detail::sql {

Catalog::Catalog(Budget& budget)
    : Catalog(
          []() -> const Estimator& {
            static const Snapshot no_rows(Sketch({{"none"}}, {.seed = 0}));
            return whole_estimator(no_rows);
          }(),
          {}, budget) {}

Catalog::Catalog(const Estimator& sketch, std::span<const Table> lookups, Budget& budget)
    : sketch_(sketch), lookups_(lookups), budget_(budget) {
  std::set<std::string> names{"sketch"};
  for (const Table& table : lookups) {
    if (table.name.empty() || !names.insert(lower_case(table.name)).second) {
      throw UsageError(fmt::format(
          "a lookup table cannot be named '{}': the name is empty or taken", table.name));
    }
    if (table.columns.empty())
      throw UsageError(fmt::format("the table {} has no columns", table.name));
    for (std::size_t row = 0; row < table.rows.size(); ++row) {
      if (table.rows[row].size() != table.columns.size()) {
        throw UsageError(fmt::format("row {} of the table {} has {} values for {} columns", row,
                                     table.name, table.rows[row].size(), table.columns.size()));
      }
    }
  }
}

std::size_t Catalog::rows(std::size_t table) const {
  return table == kSketch ? sketch_.entries().size() : lookups_[table].rows.size();
}

Cell Catalog::cell(std::size_t table, std::size_t row, std::size_t column, const Type& type) const {
  const std::optional<std::string_view> value =
      table == kSketch ? sketch_.entries().value(row, column) : lookups_[table].rows[row][column];
  if (!value) return {};
  return type.is_number() ? number_from(*value) : std::string(*value);
}

const Type& Catalog::type_of(std::size_t table, std::size_t column) {
  auto& columns = used_[table];
  if (!columns.contains(column))
    columns.emplace(column, table == kSketch ? key_type(column) : lookup_type(table, column));
  return columns.at(column);
}

void Catalog::use_metric(std::size_t metric) {
  assert(std::ranges::binary_search(sketch_.needs().metrics, metric));
  metrics_.insert(metric);
}

Needs Catalog::needs() {
  Needs read{{}, {metrics_.begin(), metrics_.end()}};
  for (const auto& [column, type] : used(kSketch)) read.columns.push_back(column);
  return read;
}

Type Catalog::key_type(std::size_t column) const {
  const Dictionary& dictionary = keys(column).values;
  std::vector<std::string_view> values;
  values.reserve(dictionary.size());
  for (std::size_t id = 0; id < dictionary.size(); ++id) {
    if (dictionary[id].data() != nullptr) values.push_back(dictionary[id]);
  }
  // The input's decimal mark says nothing of a derived column, whose numbers have a point.
  const auto& recipe = sketch_.outline().provenance.recipe;
  const bool is_derived = recipe && recipe->definitions.contains(lower_case(schema().keys[column]));
  Type type =
      column_type(values, sketch_.outline().key_profiles[column],
                  is_derived ? std::nullopt : Locale::current().notation.decimal_mark, budget_);
  type.respelled_kinds = sketch_.respelled_kinds(column);
  const auto bucket = sketch_.outline().key_bucket(column);
  if (!bucket) return type;
  if (values.empty() && bucket->unit != TimeUnit::kYear)
    type.kind = bucket->unit >= TimeUnit::kDay ? Type::kDate : Type::kTimestamp;
  if (bucket->unit && (type.is_time() || type.kind == Type::kInteger)) {
    type.bucket = type.grain = bucket->unit;
    type.bucket_column = {schema().keys[column], *bucket};
  }
  return type;
}

Type Catalog::lookup_type(std::size_t table, std::size_t column) const {
  std::vector<std::string_view> values;
  KeyProfile profile;
  for (const auto& row : lookups_[table].rows) {
    budget_.tick();
    if (row[column]) profile.add(values.emplace_back(*row[column]));
  }
  return column_type(values, profile, std::nullopt, budget_);
}

std::string Catalog::description() const {
  std::string text = "the table sketch has " + describe(schema());
  for (const Table& table : lookups_)
    text += fmt::format("; {} has {}", table.name, list_names(table.columns));
  return text;
}

}  // namespace subsum::detail::sql
