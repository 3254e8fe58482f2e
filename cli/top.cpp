#include <fmt/format.h>

#include <algorithm>

#include "files.h"
#include "ingest/build.h"
#include "ingest/file_list.h"
#include "progress_bar.h"
#include "sketch/state/names.h"
#include "sql/syntax/tokens.h"
#include "store/envelope.h"
#include "subsum/store.h"
#include "verbs.h"

namespace subsum::cli {
namespace {

// Nothing is stored, so there can be more bins than usual in the same workspace.
constexpr std::size_t kBinsForRows = 16384;

Schema schema_for(const TopCall& call) {
  Schema schema{call.options.by};
  if (call.options.metric) schema.metrics = {*call.options.metric};
  if (schema.keys.empty() && call.options.metric) throw UsageError("with rows, --sum needs --by");
  if (schema.keys.empty()) schema.keys = {std::string(detail::kLineColumn)};
  for (const std::string& name : detail::names_read(call.where)) {
    if (!detail::find_name(detail::query_names(schema.keys), name)) schema.keys.push_back(name);
  }
  return schema;
}

}  // namespace

void run(const TopCall& call) {
  if (call.options.k == 0) throw UsageError("-k must be at least 1");
  const BuildCall& raw = call.raw;
  const std::vector<std::string> inputs =
      raw.inputs.empty() ? std::vector<std::string>{"-"} : raw.inputs;
  const std::vector<Table> tables = read_tables(call.tables);
  detail::ParseOptions reading = raw.reading;
  if (call.options.by.empty()) reading.wants_lines = true;
  detail::ReadMonitor progress;
  auto first = std::make_unique<detail::InputFile>(inputs.front(), reading, progress);

  // Without its line feed, so that a sketch whose line ends were converted is reported as damaged.
  if (const auto bytes = first->take_if_marked(detail::kMagic.substr(0, 7))) {
    if (!call.option_for_rows.empty())
      throw UsageError(
          fmt::format("{} is for rows, and {} is a sketch", call.option_for_rows, first->name()));
    print(top(read_union(inputs, call.at, *bytes), call.options, call.where, tables), call.output);
    return;
  }
  if (inputs.front().ends_with(".subsum")) read_sketch(inputs.front());  // Says how it is damaged.

  const Schema schema = schema_for(call);
  TopOptions options = call.options;
  options.by = detail::query_names(schema.keys);
  options.by.resize(std::max<std::size_t>(1, call.options.by.size()));
  auto source = detail::open_files(inputs, schema, reading, progress, std::move(first));
  detail::Builder builder(
      Sketch(schema, {.bins = raw.settings.bins.value_or(kBinsForRows), .seed = raw.settings.seed}),
      *source, reading, detail::thread_count(raw.threads), progress);
  {
    const ProgressBar bar(progress, detail::total_size(inputs));
    builder.run();
  }
  source.reset();
  report_notes(progress);
  print(top(Snapshot(std::move(builder).result(), call.at), options, call.where, tables),
        call.output);
}

}  // namespace subsum::cli
