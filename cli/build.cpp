#include <fmt/format.h>

#include <filesystem>

#include "allocator.h"
#include "files.h"
#include "progress_bar.h"
#include "signals.h"
#include "subsum/store.h"
#include "verbs.h"

namespace subsum::cli {
namespace {

Sketch first_sketch(const BuildCall& call) {
  if (!call.continues || !std::filesystem::exists(call.output)) {
    if (call.settings.keys.empty())
      throw UsageError(
          "--key is required; `subsum columns FILE` lists the columns and suggests some");
    return call.settings.new_sketch();
  }
  const Sketch old = load(call.output);
  return naming(call.output + " and this call", [&] { return call.settings.resume(old); });
}

void check_files(const BuildCall& call, const std::vector<std::string>& inputs) {
  for (const std::string& input : inputs) {
    std::error_code error;
    if (std::filesystem::equivalent(input == "-" ? "/dev/stdin" : input, call.output, error)) {
      throw UsageError(
          fmt::format("{} is an input; writing the sketch there would destroy it", call.output));
    }
  }
  if (call.output == "-" && (call.every || call.continues))
    throw UsageError("--every and --continue need -o to name a file");
  check_output(call.output);
}

// A failed save, as on a full disk, must not cost the rows that are held in memory.
bool save_on_the_way(const Builder& builder, const std::string& path) {
  try {
    save(builder.result(), path);
    return true;
  } catch (const Error& error) {
    report("note", fmt::format("{}; will try again", error.what()));
    return false;
  }
}

}  // namespace

void run(const BuildCall& call) {
  const std::vector<std::string> paths = or_standard_input(call.inputs);
  Sketch sketch = first_sketch(call);
  check_files(call, paths);
  expect_bins(sketch.options().bins);

  ReadOptions reading = call.reading;
  reading.shaping = Shaping(call.where, call.derive);
  Input input(paths, reading);
  // Files can be read again, so an interrupted build of them should leave the old sketch alone.
  std::optional<StopOnSignal> stopper;
  if (call.every || !input.progress().total_bytes) stopper.emplace(input);
  Builder builder(std::move(sketch), input, call.threads);
  Builder::Outcome outcome{};
  {
    const ProgressBar bar(input);
    std::optional<std::uint64_t> rows_saved;
    while ((outcome = builder.run(call.every)) == Builder::Outcome::kPaused) {
      const std::uint64_t rows = input.progress().rows;
      if (rows_saved != rows && save_on_the_way(builder, call.output)) rows_saved = rows;
      report_notes(input);
    }
  }
  report_notes(input);
  write_sketch(std::move(builder).result(), call.output);
  if (outcome == Builder::Outcome::kEnded) return;
  report("note",
         fmt::format("stopped by a signal; saved the {} rows read so far", input.progress().rows));
  if (!call.every) StopOnSignal::pass_on();
}

}  // namespace subsum::cli
