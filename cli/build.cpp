#include "ingest/build.h"

#include <fmt/format.h>

#include <filesystem>

#include "files.h"
#include "progress_bar.h"
#include "verbs.h"

namespace subsum::cli {

namespace {

// The cap on a sketch that sizes itself.
constexpr std::size_t kBinsWithResolution = 1 << 20;

Sketch new_sketch(const BuildCall& call) {
  if (call.time.has_value() != call.half_life.has_value())
    throw UsageError("--time and --half-life go together");
  Schema schema = call.schema;
  if (call.time) schema.decay = Decay{*call.time, *call.half_life};
  Options options = call.options;
  options.bins = call.bins.value_or(options.resolution ? kBinsWithResolution : options.bins);
  return Sketch(schema, options);
}

}  // namespace

void run(const BuildCall& call) {
  const std::vector<std::string> inputs =
      call.inputs.empty() ? std::vector<std::string>{"-"} : call.inputs;
  const std::size_t threads = detail::thread_count(call.threads);
  Sketch sketch = new_sketch(call);
  for (const std::string& input : inputs) {
    std::error_code error;
    if (std::filesystem::equivalent(input == "-" ? "/dev/stdin" : input, call.output, error)) {
      throw UsageError(
          fmt::format("{} is an input; writing the sketch there would destroy it", call.output));
    }
  }
  check_output(call.output);
  {
    detail::Progress progress;
    const auto source = detail::open_inputs(inputs, sketch.schema(), progress);
    const ProgressBar bar(progress, detail::total_size(inputs));
    detail::add_rows(sketch, *source, call.reading, threads, progress);
  }
  write_sketch(sketch, call.output);
}

}  // namespace subsum::cli
