#include "ingest/build.h"

#include <fmt/format.h>

#include <filesystem>

#include "files.h"
#include "progress_bar.h"
#include "verbs.h"

namespace subsum::cli {

void run(const BuildCall& call) {
  const std::vector<std::string> inputs =
      call.inputs.empty() ? std::vector<std::string>{"-"} : call.inputs;
  const std::size_t threads = detail::thread_count(call.threads);
  Sketch sketch(call.schema, call.options);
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
    const auto source = detail::open_inputs(inputs, call.schema, progress);
    const ProgressBar bar(progress, detail::total_size(inputs));
    detail::add_rows(sketch, *source, threads, progress);
  }
  write_sketch(sketch, call.output);
}

}  // namespace subsum::cli
