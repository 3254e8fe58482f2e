#include <fmt/format.h>
#include <strings.h>

#include <algorithm>

#include "files.h"
#include "progress_bar.h"
#include "verbs.h"

namespace subsum::cli {
namespace {

// Nothing is stored, so there can be more bins than usual in the same workspace.
constexpr std::size_t kBinsForRows = 16384;

// What SQL calls the key columns: "ts" for "ts:hour".
std::vector<std::string> names_in_sql(const Schema& schema) {
  return Snapshot(Sketch(schema, {.seed = 0})).schema().keys;
}

// The columns to group by, and then those that only the filter reads.
Schema schema_for(const TopCall& call) {
  Schema schema{call.options.by};
  if (call.options.metric) schema.metrics = {*call.options.metric};
  if (schema.keys.empty() && call.options.metric) throw UsageError("with rows, --sum needs --by");
  if (schema.keys.empty()) schema.keys = {"line"};
  for (const std::string& name : columns_read(call.where)) {
    const auto is_same = [&](const std::string& key) {
      return strcasecmp(key.c_str(), name.c_str()) == 0;
    };
    if (std::ranges::none_of(names_in_sql(schema), is_same)) schema.keys.push_back(name);
  }
  return schema;
}

}  // namespace

void run(const TopCall& call) {
  if (call.options.k == 0) throw UsageError("-k must be at least 1");
  const BuildCall& raw = call.raw;
  const std::vector<std::string> paths = or_standard_input(raw.inputs);
  const std::vector<Table> tables = read_tables(call.tables);
  ReadOptions reading = raw.reading;
  reading.text_as_lines = call.options.by.empty();

  Input input(paths, reading);
  if (auto first = input.take_sketch()) {
    if (!call.option_for_rows.empty()) {
      throw UsageError(fmt::format("{} is for rows, and {} is a sketch", call.option_for_rows,
                                   paths.front() == "-" ? "standard input" : paths.front()));
    }
    print(top(read_union(paths, call.at, std::move(first)), call.options, call.where, tables),
          call.output);
    return;
  }
  if (paths.front().ends_with(".subsum")) read_sketch(paths.front());  // Says how it is damaged.

  const Schema schema = schema_for(call);
  TopOptions options = call.options;
  options.by = names_in_sql(schema);
  options.by.resize(std::max<std::size_t>(1, call.options.by.size()));
  Builder builder(
      Sketch(schema, {.bins = raw.settings.bins.value_or(kBinsForRows), .seed = raw.settings.seed}),
      input, raw.threads);
  {
    const ProgressBar bar(input);
    builder.run();
  }
  report_notes(input);
  print(top(Snapshot(std::move(builder).result(), call.at), options, call.where, tables),
        call.output);
}

}  // namespace subsum::cli
