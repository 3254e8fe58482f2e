#include "progress_bar.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <condition_variable>
#include <cstdio>
#include <mutex>

#include "table.h"
#include "terminal.h"

namespace subsum::cli {
namespace {

std::string describe(const Progress& progress, double seconds) {
  const auto bytes = static_cast<double>(progress.bytes);
  std::string counts =
      fmt::format("{} rows, {} MB, {} MB/s", with_commas(static_cast<double>(progress.rows)),
                  with_commas(bytes / 1e6), with_commas(bytes / 1e6 / seconds));
  if (!progress.total_bytes || bytes == 0) return counts;
  constexpr std::size_t kCharacters = 20;
  const double done = std::min(1.0, bytes / static_cast<double>(*progress.total_bytes));
  const std::string filled(static_cast<std::size_t>(done * kCharacters), '#');
  return fmt::format("[{:<{}}] {:3.0f}%  {}, {:.0f} s left", filled, kCharacters, 100 * done,
                     counts, seconds * (1 - done) / done);
}

void paint(const std::string& line) {
  static_cast<void>(
      std::fputs(fmt::format("\r{}\x1b[K", line.substr(0, terminal_width() - 1)).c_str(), stderr));
}

}  // namespace

ProgressBar::ProgressBar(const Input& input) {
  if (isatty(STDERR_FILENO) == 0) return;
  painter_ = std::jthread([&input](const std::stop_token& stop) {
    const auto start = std::chrono::steady_clock::now();
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any timer;
    while (!timer.wait_for(lock, stop, std::chrono::milliseconds(100),
                           [&] { return stop.stop_requested(); })) {
      paint(describe(
          input.progress(),
          std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count()));
    }
    paint("");
  });
}

}  // namespace subsum::cli
