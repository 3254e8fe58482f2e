#include "files.h"

#include <fmt/format.h>
#include <unistd.h>

#include "output.h"
#include "subsum/info.h"
#include "subsum/store.h"
#include "table.h"

namespace subsum::cli {

Sketch read_sketch(const std::string& path) { return load(path == "-" ? "/dev/stdin" : path); }

std::vector<std::string> or_standard_input(const std::vector<std::string>& paths) {
  return paths.empty() ? std::vector<std::string>{"-"} : paths;
}

Snapshot read_union(std::span<const std::string> paths, std::optional<Time> at,
                    std::optional<Sketch> first) {
  if (!first) first = read_sketch(paths.front());
  const Schema schema = first->schema();
  const auto load_part = [&](std::size_t number) {
    if (number == 0) return std::move(*first);
    Sketch sketch = read_sketch(paths[number]);
    naming(paths.front() + " and " + paths[number],
           [&] { check_mergeable(schema, sketch.schema()); });
    return sketch;
  };
  return {paths.size(), load_part, at};
}

std::vector<Table> read_tables(std::span<const std::string> assignments) {
  std::vector<Table> tables;
  for (const std::string& assignment : assignments) {
    const std::size_t equals = assignment.find('=');
    if (equals == 0 || equals == std::string::npos)
      throw UsageError(fmt::format("--table takes NAME=FILE, not '{}'", assignment));
    Input input({assignment.substr(equals + 1)});
    tables.push_back(read_table(assignment.substr(0, equals), input));
  }
  return tables;
}

void report_notes(Input& input) {
  for (const std::string& note : input.take_notes()) report("note", note);
}

void check_output(const std::string& path) {
  if (path != "-") {
    check_writable(path);
  } else if (isatty(STDOUT_FILENO) != 0) {
    throw UsageError("a sketch is binary; give -o a file, or send standard output to a pipe");
  }
}

void write_sketch(const Sketch& sketch, const std::string& path, bool is_merge) {
  const bool is_watched = isatty(STDERR_FILENO) != 0;
  const Options options = sketch.options();
  const auto write = [&](const Sketch& written) {
    path == "-" ? write_output(to_bytes(written)) : save(written, path);
  };
  if (!is_watched && !is_merge && !options.resolution && options.stratify.empty())
    return write(sketch);

  // Reducing is the slow step, so it is done once for both the file and the report.
  const std::string bytes = to_bytes(sketch);
  const Sketch reduced = from_bytes(bytes);
  write(reduced);
  const Snapshot stored(reduced);
  if (options.resolution && stored.threshold() > *options.resolution * stored.count().value) {
    report("note", fmt::format("with {} bins the resolution is only {:.2g}; raise --bins",
                               options.bins, stored.threshold() / stored.count().value));
  }
  for (const std::string& note : Info(reduced, stored).notes) report("note", note);
  if (!is_watched) return;
  report(path, fmt::format("{} rows in {} bins, {}, {} bytes",
                           with_commas(static_cast<double>(sketch.rows())),
                           with_commas(static_cast<double>(stored.bins_used())),
                           stored.exact() ? "exact" : "sampled",
                           with_commas(static_cast<double>(bytes.size()))));
}

}  // namespace subsum::cli
