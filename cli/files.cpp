#include "files.h"

#include <fmt/format.h>
#include <unistd.h>

#include "base/system/file.h"
#include "ingest/file_list.h"
#include "output.h"
#include "sketch/access.h"
#include "subsum/store.h"
#include "table.h"

namespace subsum::cli {

namespace {

Sketch sketch_from(std::string_view bytes, const std::string& path) {
  try {
    return from_bytes(bytes);
  } catch (const Error& error) {
    throw Error(fmt::format("{}: {}", path, error.what()));
  }
}

}  // namespace

Sketch read_sketch(const std::string& path) { return load(path == "-" ? "/dev/stdin" : path); }

void check_compatible(const Sketch& first, const std::string& first_path, const Sketch& second,
                      const std::string& second_path) {
  try {
    detail::check_same_columns(first.schema(), second.schema());
  } catch (const Error& error) {
    throw Error(fmt::format("{} and {}: {}", first_path, second_path, error.what()));
  }
}

Snapshot read_union(std::span<const std::string> paths, std::optional<Time> at,
                    std::string_view first_bytes) {
  std::vector<Sketch> sketches;
  for (const std::string& path : paths) {
    sketches.push_back(sketches.empty() && !first_bytes.empty() ? sketch_from(first_bytes, path)
                                                                : read_sketch(path));
    check_compatible(sketches.front(), paths.front(), sketches.back(), path);
  }
  return Snapshot(sketches, at);
}

std::vector<Table> read_tables(std::span<const std::string> assignments) {
  std::vector<Table> tables;
  for (const std::string& assignment : assignments) {
    const std::size_t equals = assignment.find('=');
    if (equals == 0 || equals == std::string::npos)
      throw UsageError(fmt::format("--table takes NAME=FILE, not '{}'", assignment));
    auto [columns, rows] = detail::read_table(assignment.substr(equals + 1));
    tables.push_back({assignment.substr(0, equals), std::move(columns), std::move(rows)});
  }
  return tables;
}

void report_notes(detail::ReadMonitor& progress) {
  for (const std::string& note : progress.take_notes()) report("note", note);
}

void check_output(const std::string& path) {
  if (path != "-") {
    detail::check_replaceable(path);
  } else if (isatty(STDOUT_FILENO) != 0) {
    throw UsageError("a sketch is binary; give -o a file, or send standard output to a pipe");
  }
}

void write_sketch(const Sketch& sketch, const std::string& path) {
  const std::string bytes = to_bytes(sketch);
  if (path == "-") {
    write_output(bytes);
  } else {
    detail::replace_file(path, bytes);
  }
  const bool is_watched = isatty(STDERR_FILENO) != 0;
  const Options options = sketch.options();
  if (!is_watched && !options.resolution) return;
  const Snapshot stored(from_bytes(bytes));
  if (options.resolution && stored.threshold() > *options.resolution * stored.count().value) {
    report("note", fmt::format("with {} bins the resolution is only {:.2g}; raise --bins",
                               options.bins, stored.threshold() / stored.count().value));
  }
  if (!is_watched) return;
  report(path, fmt::format("{} rows in {} bins, {}, {} bytes",
                           grouped(static_cast<double>(sketch.rows())),
                           grouped(static_cast<double>(stored.bins_used())),
                           stored.exact() ? "exact" : "sampled",
                           grouped(static_cast<double>(bytes.size()))));
}

}  // namespace subsum::cli
