#include <fmt/format.h>

#include <filesystem>

#include "files.h"
#include "progress_bar.h"
#include "signals.h"
#include "subsum/threads.h"
#include "verbs.h"

namespace subsum::cli {
namespace {

bool has_sketch(const std::string& path) {
  std::error_code error;
  return std::filesystem::is_regular_file(path, error) && !std::filesystem::is_empty(path, error);
}

Sketch first_sketch(const BuildCall& call) {
  if (call.continues && has_sketch(call.output)) {
    const Sketch old = load(call.output);
    return naming(call.output + " and this call", [&] { return call.settings.resume(old); });
  }
  if (call.settings.keys.empty())
    throw UsageError(
        "--key is required; `subsum columns FILE` lists the columns and suggests some");
  if (call.every && has_sketch(call.output)) {
    throw UsageError(fmt::format(
        "{} exists, and --every would replace it; give --continue to add to it, or remove it",
        call.output));
  }
  return call.settings.new_sketch();
}

// A failed save, as on a full disk, must not cost the rows that are held in memory.
bool save_on_the_way(const Builder& builder, Output& output, std::string_view then) {
  Sketch sketch = builder.result();
  try {
    output.write(std::move(sketch));
    return true;
  } catch (const Error& error) {
    report("note", fmt::format("{}{}", error.what(), then));
    return false;
  }
}

Builder::Outcome read_live(Builder& builder, Input& input, Duration period, Output& output) {
  std::optional<std::uint64_t> rows_saved;
  while (true) {
    try {
      const Builder::Outcome outcome = builder.run(period);
      if (outcome != Builder::Outcome::kPaused) return outcome;
    } catch (const Error&) {
      const std::uint64_t rows = input.progress().rows;
      if (rows > 0 && save_on_the_way(builder, output, ""))
        report("note", fmt::format("saved the {} rows before this failure", rows));
      throw;
    }
    const std::uint64_t rows = input.progress().rows;
    if (rows_saved != rows && save_on_the_way(builder, output, "; will try again"))
      rows_saved = rows;
    report_notes(input);
  }
}

}  // namespace

void run(const BuildCall& call) {
  if (call.output == "-" && (call.every || call.continues))
    throw UsageError("--every and --continue need -o to name a file");
  const ThreadLimit limit(call.threads);
  Output output(call.output);
  Sketch sketch = first_sketch(call);

  ReadOptions reading = call.continues ? call.reading.continuing(sketch) : call.reading;
  for (bool ReadOptions::*const flag : call.turned_off) reading.*flag = false;
  reading.shaping = Shaping::continuing(sketch, call.where, call.derive);
  Input input(or_standard_input(call.inputs), reading);
  // Files can be read again, so an interrupted build of them should leave the old sketch alone.
  std::optional<StopOnSignal> stopper;
  if (call.every || !input.progress().total_bytes) stopper.emplace(input);
  Builder builder(std::move(sketch), input, call.threads);
  Builder::Outcome outcome{};
  {
    const ProgressBar bar(input);
    outcome = call.every ? read_live(builder, input, *call.every, output) : builder.run();
  }
  report_notes(input);
  output.write_last(std::move(builder).result());
  if (outcome == Builder::Outcome::kEnded) return;
  report("note",
         fmt::format("stopped by a signal; saved the {} rows read so far", input.progress().rows));
  if (!call.every) StopOnSignal::pass_on();
}

}  // namespace subsum::cli
