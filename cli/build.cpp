#include "ingest/build.h"

#include <fmt/format.h>

#include <filesystem>

#include "files.h"
#include "ingest/file_list.h"
#include "progress_bar.h"
#include "signals.h"
#include "sketch/access.h"
#include "subsum/store.h"
#include "verbs.h"

namespace subsum::cli {
namespace {

Sketch first_sketch(const BuildCall& call) {
  if (!call.continues || !std::filesystem::exists(call.output)) {
    if (call.settings.columns.keys.empty())
      throw UsageError("--key is required; see subsum build --help");
    return call.settings.new_sketch();
  }
  const Sketch old = load(call.output);
  Sketch sketch = call.settings.new_sketch(&old);
  check_compatible(old, call.output, sketch, "this call");
  const Options options = sketch.options();
  sketch.merge(old);
  detail::Access::engine(sketch).set_limits(options.bins, options.resolution);
  return sketch;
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
bool save_on_the_way(const detail::Builder& builder, const std::string& path) {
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
  const std::vector<std::string> inputs =
      call.inputs.empty() ? std::vector<std::string>{"-"} : call.inputs;
  const std::size_t threads = detail::thread_count(call.threads);
  Sketch sketch = first_sketch(call);
  check_files(call, inputs);

  detail::ReadMonitor progress;
  const auto size = detail::total_size(inputs);
  // Files can be read again, so an interrupted build of them should leave the old sketch alone.
  std::optional<StopOnSignal> stopper;
  if (call.every || !size) stopper.emplace(progress.pause);
  auto source = detail::open_files(inputs, sketch.schema(), call.reading, progress);
  detail::Builder builder(std::move(sketch), *source, call.reading, threads, progress);
  {
    const ProgressBar bar(progress, size);
    for (std::optional<std::uint64_t> rows_saved;;) {
      // A stop during a save still needs one more round, to drain the pipe.
      const bool was_stopped = progress.pause.stopped();
      if (call.every)
        progress.pause.set_deadline(detail::Pause::Clock::now() +
                                    std::min<Duration>(*call.every, std::chrono::years(10)));
      builder.run();
      if (source->ended() || was_stopped) break;
      if (progress.pause.stopped()) continue;
      if (rows_saved != progress.rows && save_on_the_way(builder, call.output))
        rows_saved = progress.rows;
      report_notes(progress);
    }
  }
  const bool is_complete = source->ended();
  source.reset();
  report_notes(progress);
  write_sketch(std::move(builder).result(), call.output);
  if (is_complete) return;
  report("note",
         fmt::format("stopped by a signal; saved the {} rows read so far", progress.rows.load()));
  if (!call.every) StopOnSignal::pass_on();
}

}  // namespace subsum::cli
