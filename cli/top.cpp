#include <fmt/format.h>
#include <strings.h>

#include <algorithm>
#include <filesystem>
#include <iterator>
#include <utility>

#include "files.h"
#include "progress_bar.h"
#include "subsum/threads.h"
#include "verbs.h"

namespace subsum::cli {
namespace {

bool is_same_name(const std::string& one, const std::string& other) {
  return strcasecmp(one.c_str(), other.c_str()) == 0;
}

// What SQL calls the key columns: "ts" for "ts:hour".
std::vector<std::string> names_in_sql(const Schema& schema) {
  return Snapshot(Sketch(schema, {.seed = 0})).schema().keys;
}

// A term that could be both, such as user-agent, is a column if the rows have that column.
bool is_expression(const std::string& term, Input& input) {
  if (term.find('(') != std::string::npos) return !input.has_column(term);
  std::vector<std::string> names;
  try {
    names = columns_read(term);
  } catch (const UsageError&) {
    return false;  // Not SQL, as ts:day is not.
  }
  if (names.empty() || names == std::vector{term} || input.has_column(term)) return false;
  return std::ranges::all_of(names,
                             [&](const std::string& name) { return input.has_column(name); });
}

// How to rank rows: the sketch to build, and the terms to group it by.
struct Plan {
  Schema schema;
  std::vector<std::string> by;
  std::vector<std::size_t> key_terms = {};  // The places in `by` of the first keys.
};

// Sets the shaping, and returns the filter if it must wait for the sketch, as one with a subquery
// must.
std::string shape_rows(ReadOptions& reading, const TopCall& call) {
  std::string where = call.raw.where.value_or("");
  reading.shaping = Shaping("", call.raw.derive);
  try {
    reading.shaping = Shaping(where, call.raw.derive);
  } catch (const UsageError&) {
    columns_read(where);  // Throws if it is not SQL.
    return where;
  }
  return {};
}

// The keys are the columns to group by, and then those that only expressions and `where` read.
Plan plan_for(const TopCall& call, const std::string& where, Input& input) {
  Plan plan{{.keys = {}, .time_zone = call.raw.settings.time_zone.value_or("")}, call.options.by};
  Schema& schema = plan.schema;
  if (call.options.metric) schema.metrics = {*call.options.metric};
  if (plan.by.empty() && call.options.metric) throw UsageError("with rows, --sum needs --by");
  if (plan.by.empty()) plan.by = {"line"};
  std::vector<std::string> read;
  for (std::size_t at = 0; at < plan.by.size(); ++at) {
    const std::string& term = plan.by[at];
    if (is_expression(term, input)) {
      std::ranges::move(columns_read(term), std::back_inserter(read));
    } else {
      schema.keys.push_back(term);
      plan.key_terms.push_back(at);
    }
  }
  std::ranges::move(columns_read(where), std::back_inserter(read));
  for (const std::string& name : read) {
    const auto is_same = [&](const std::string& key) { return is_same_name(key, name); };
    if (schema.keys.empty() || std::ranges::none_of(names_in_sql(schema), is_same))
      schema.keys.push_back(name);
  }
  return plan;
}

}  // namespace

void run(const TopCall& call) {
  if (call.options.k == 0) throw UsageError("-k must be at least 1");
  const BuildCall& raw = call.raw;
  const ThreadLimit limit(raw.threads);
  const std::string where = raw.where.value_or("");
  const std::vector<std::string> paths = sketch_files(or_standard_input(raw.inputs));
  const std::vector<Table> tables = read_tables(call.tables);
  ReadOptions reading = raw.reading;
  reading.text_as_lines = call.options.by.empty();
  const std::string late_filter = shape_rows(reading, call);

  Input input(paths, reading);
  if (auto first = input.take_sketch()) {
    if (!call.option_for_rows.empty()) {
      throw UsageError(fmt::format("{} is for rows, and {} is a sketch", call.option_for_rows,
                                   paths.front() == "-" ? "standard input" : paths.front()));
    }
    // A file is loaded again, so that messages have its name.
    if (std::filesystem::is_regular_file(paths.front())) first.reset();
    print(top(read_union(paths, call.at, std::move(first)), call.options, where, tables),
          call.output);
    return;
  }
  if (paths.front().ends_with(".subsum")) read_sketch(paths.front());  // Says how it is damaged.

  const auto [schema, by, key_terms] = plan_for(call, late_filter, input);
  // The question reads every key column, so no margin could answer it.
  Builder builder(Sketch(schema, {.bins = raw.settings.bins.value_or(TopCall::kBinsForRows),
                                  .seed = raw.settings.seed,
                                  .margins = 0}),
                  input, raw.threads);
  {
    const ProgressBar bar(input);
    builder.run();
  }
  report_notes(input);
  const Snapshot snapshot(std::move(builder).result(), call.at);
  TopOptions options = call.options;
  options.by = by;
  for (std::size_t key = 0; key < key_terms.size(); ++key)
    options.by[key_terms[key]] = snapshot.schema().keys[key];
  print(top(snapshot, options, late_filter, tables), call.output);
}

}  // namespace subsum::cli
