#include "files.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <future>

#include "output.h"
#include "subsum/info.h"
#include "table.h"

namespace subsum::cli {

Sketch read_sketch(const std::string& path) { return load(path == "-" ? "/dev/stdin" : path); }

std::vector<std::string> or_standard_input(const std::vector<std::string>& paths) {
  return paths.empty() ? std::vector<std::string>{"-"} : paths;
}

std::vector<std::string> sketches_named(std::span<const std::string> paths) {
  std::vector<std::string> files = sketch_files({paths.begin(), paths.end()});
  for (const std::string& file : files) {
    if (std::error_code error; std::filesystem::is_directory(file, error))
      throw Error(file + " holds no sketch");
  }
  return files;
}

Snapshot read_union(std::span<const std::string> named, std::optional<Time> at,
                    std::optional<Sketch> first) {
  const std::vector<std::string> paths = sketches_named(named);
  if (!first) {
    std::vector<std::filesystem::path> files(paths.begin(), paths.end());
    std::ranges::replace(files, "-", "/dev/stdin");
    return Snapshot::load(files, at);
  }
  const auto load_part = [&](std::size_t number) {
    return number == 0 ? std::move(*first) : read_sketch(paths[number]);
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
    report_notes(input);
  }
  return tables;
}

void report_notes(Input& input) {
  for (const std::string& note : input.take_notes()) report("note", note);
}

Accumulator merge_files(std::span<const std::string> named, const Settings& settings) {
  const std::vector<std::string> paths = sketches_named(named);
  Accumulator merged(settings);
  std::future<Sketch> ahead;
  for (std::size_t at = 0; at < paths.size(); ++at) {
    const std::string& path = paths[at];
    const Sketch next = ahead.valid() ? ahead.get() : read_sketch(path);
    // A pipe might keep a failed merge waiting.
    if (std::error_code unknown;
        at + 1 < paths.size() && std::filesystem::is_regular_file(paths[at + 1], unknown))
      ahead = std::async(std::launch::async, read_sketch, paths[at + 1]);
    const bool narrows = settings.key || settings.sum;
    if (at > 0 && !narrows) {
      naming(paths.front() + " and " + path,
             [&] { check_mergeable(merged.sketch().schema(), next.schema()); });
    }
    try {
      merged.merge(next);
    } catch (const UsageError& error) {
      throw UsageError(path + ": " + error.what());
    }
  }
  return merged;
}

Output::Output(std::string path) : path_(std::move(path)) {
  if (path_ != "-") {
    writer_.emplace(path_);
  } else if (isatty(STDOUT_FILENO) != 0) {
    throw UsageError("a sketch is binary; give -o a file, or send standard output to a pipe");
  }
}

std::string Output::write(Sketch sketch) {
  if (writer_) return writer_->save(std::move(sketch));
  std::string bytes = to_bytes(std::move(sketch));
  write_output(bytes);
  return bytes;
}

void Output::write_last(Sketch sketch) {
  const Options options = sketch.options();
  const std::string bytes = write(std::move(sketch));
  const bool is_watched = isatty(STDERR_FILENO) != 0;
  if (!is_watched && !options.resolution && options.stratify.empty() && options.exact.empty())
    return;

  // Reducing is the slow step, so the report starts from what was written.
  const Sketch reduced = from_bytes(bytes);
  const Snapshot stored(reduced);
  if (options.resolution && stored.threshold() > *options.resolution * stored.count().value) {
    report("note", fmt::format("with {} bins the resolution is only {:.2g}; raise --bins",
                               options.bins, stored.threshold() / stored.count().value));
  }
  for (const std::string& note : Info(reduced, stored).notes) report("note", note);
  if (!is_watched) return;
  report(path_, fmt::format("{} rows in {} bins, {}, {} bytes",
                            with_commas(static_cast<double>(reduced.rows())),
                            with_commas(static_cast<double>(stored.bins_used())),
                            stored.exact() ? "exact" : "sampled",
                            with_commas(static_cast<double>(bytes.size()))));
}

}  // namespace subsum::cli
