// Snapshots, and the questions that they answer.

#include <algorithm>
#include <array>
#include <cmath>

#include "arrow_export.h"
#include "calls.h"
#include "subsum/bin_table.h"
#include "subsum/info.h"
#include "subsum/query.h"
#include "subsum/store.h"

struct subsum_snapshot {
  subsum::Sketch sketch;
  subsum::Snapshot snapshot;
};

struct subsum_result {
  subsum::Result table;
};

struct subsum_bin_table {
  subsum::BinTable bins;
  std::size_t columns;
};

namespace subsum::c {
namespace {

static_assert(SUBSUM_DEFAULT_CONFIDENCE == kDefaultConfidence);

template <typename Options>
Options options_for(const subsum_question* question) {
  Options options;
  if (question == nullptr) return options;
  options.confidence = question->confidence;
  if (question->must_stop == nullptr) return options;
  options.poll = [given = *question] {
    if (given.must_stop(given.context)) throw Stopped();
  };
  return options;
}

Result table_of(const std::vector<std::string>& keys, const std::vector<Ranked>& groups) {
  using Role = Result::Column::Role;
  using Type = Result::Column::Type;
  Result table;
  const auto add_column = [&](std::string name, Role role, Type type) {
    while (std::ranges::count(table.columns, name, &Result::Column::name) > 0) name += '_';
    table.columns.push_back({name, role, type});
  };
  for (const std::string& key : keys) add_column(key, Role::kValue, Type::kText);
  add_column("estimate", Role::kEstimate, Type::kReal);
  add_column("estimate_low", Role::kLow, Type::kReal);
  add_column("estimate_high", Role::kHigh, Type::kReal);
  for (const char* name : {"rank", "rank_low", "rank_high"})
    add_column(name, Role::kValue, Type::kInteger);
  const auto whole = [](std::size_t rank) { return Cell(static_cast<std::int64_t>(rank)); };
  for (const auto& [key, estimate, rank_low, rank_high] : groups) {
    auto& row = table.rows.emplace_back();
    for (const auto& value : key) row.push_back(value ? Cell(*value) : Cell());
    row.insert(row.end(), {estimate.value, estimate.low, estimate.high, whole(table.rows.size()),
                           whole(rank_low), rank_high ? whole(*rank_high) : Cell()});
  }
  return table;
}

std::optional<Estimate> estimate_of(const BinTable& bins, subsum_aggregate aggregate,
                                    std::string_view metric, std::span<const std::uint64_t> rows) {
  if (aggregate == SUBSUM_COUNT) return bins.count(rows);
  if (aggregate == SUBSUM_SUM) return bins.sum(metric, rows);
  if (aggregate == SUBSUM_AVG) return bins.avg(metric, rows);
  throw UsageError("the aggregate is unknown");
}

}  // namespace

extern "C" {

void subsum_snapshot_free(subsum_snapshot* snapshot) { delete snapshot; }

subsum_snapshot* subsum_snapshot_open(subsum_view sketch, const int64_t* at, subsum_error** error) {
  return guarded(error, [&] {
    Sketch stored = from_bytes(text_of(sketch));
    const Snapshot snapshot(stored,
                            at != nullptr ? std::optional(Time(Duration(*at))) : std::nullopt);
    return new subsum_snapshot{std::move(stored), snapshot};
  });
}

subsum_bytes* subsum_snapshot_info(const subsum_snapshot* snapshot, subsum_error** error) {
  return guarded(error, [&] {
    const Sketch& sketch = required(snapshot, "snapshot").sketch;
    const std::string array = to_json(Info(sketch, snapshot->snapshot));
    const std::size_t first = array.find('{');
    return new subsum_bytes{array.substr(first, array.rfind('}') + 1 - first)};
  });
}

void subsum_result_free(subsum_result* result) { delete result; }

subsum_result* subsum_snapshot_query(const subsum_snapshot* snapshot, subsum_view sql,
                                     const subsum_question* question, subsum_error** error) {
  return guarded(error, [&] {
    Result table = query(required(snapshot, "snapshot").snapshot, text_of(sql),
                         options_for<QueryOptions>(question));
    for (std::string& note : table.notes) note = printable(note);
    return new subsum_result{std::move(table)};
  });
}

subsum_result* subsum_snapshot_top(const subsum_snapshot* snapshot, size_t k, subsum_names by,
                                   subsum_view metric, const subsum_question* question,
                                   subsum_error** error) {
  return guarded(error, [&] {
    auto options = options_for<TopOptions>(question);
    options.k = k;
    options.by = strings_of(by);
    if (metric.data != nullptr) options.metric = text_of(metric);
    const Snapshot& asked = required(snapshot, "snapshot").snapshot;
    return new subsum_result{
        table_of(options.by.empty() ? asked.schema().keys : options.by, asked.top(options))};
  });
}

subsum_bytes* subsum_result_json(const subsum_result* result, subsum_error** error) {
  return guarded(error,
                 [&] { return new subsum_bytes{to_json(required(result, "result").table)}; });
}

bool subsum_result_arrow(const subsum_result* result, ArrowSchema* schema, ArrowArray* rows,
                         subsum_error** error) {
  return guarded(error, [&] {
    export_arrow(required(result, "result").table, required(schema, "schema"),
                 required(rows, "array"));
    return true;
  });
}

const char* subsum_result_note(const subsum_result* result, size_t number) {
  return number < result->table.notes.size() ? result->table.notes[number].c_str() : nullptr;
}

void subsum_bin_table_free(subsum_bin_table* table) { delete table; }

subsum_bin_table* subsum_bin_table_open(const subsum_snapshot* snapshot, subsum_names columns,
                                        bool grouped, double confidence, subsum_error** error) {
  return guarded(error, [&] {
    return new subsum_bin_table{
        BinTable(required(snapshot, "snapshot").snapshot, strings_of(columns), grouped, confidence),
        columns.count};
  });
}

size_t subsum_bin_table_size(const subsum_bin_table* table) { return table->bins.size(); }

subsum_view subsum_bin_table_value(const subsum_bin_table* table, size_t row, size_t column) {
  if (row >= table->bins.size() || column >= table->columns) return {};
  const auto value = table->bins.value(row, column);
  if (!value) return {};
  return {value->empty() ? "" : value->data(), value->size()};
}

bool subsum_bin_table_estimate(const subsum_bin_table* table, subsum_aggregate aggregate,
                               subsum_view metric, const uint64_t* rows, size_t count,
                               double answer[3], subsum_error** error) {
  return guarded(error, [&] {
    if (count > 0) required(rows, "list of rows");
    const Estimate found =
        estimate_of(required(table, "table").bins, aggregate, text_of(metric), {rows, count})
            .value_or(Estimate{NAN, 0, NAN, NAN});
    std::ranges::copy(std::array{found.value, found.low, found.high}, &required(answer, "answer"));
    return true;
  });
}
}

}  // namespace subsum::c
