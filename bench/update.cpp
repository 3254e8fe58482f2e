// Update speed on one core, for 64-bit keys, as a ratio to the floor: a loop that only hashes each
// key and adds into an array of as many counters as the sketch has bins.

#include <benchmark/benchmark.h>
#include <fmt/format.h>

#include <array>
#include <chrono>
#include <cmath>
#include <cstring>
#include <map>
#include <vector>

#include "base/random.h"
#include "subsum/classic.h"
#include "subsum/sketch.h"
#include "subsum/snapshot.h"

namespace {

constexpr std::size_t kRows = 200'000'000;
constexpr std::size_t kRowsForSlowPaths = 20'000'000;
constexpr double kDistinctKeys = 1e8;
constexpr std::size_t kBatchRows = 8192;

using Keys = std::span<const std::int64_t>;

// Independent draws, by inverting the continuous power law. Only the latest stream is kept.
Keys zipf_stream(double exponent) {
  static double made_for = 0;
  static std::vector<std::int64_t> keys(kRows);
  if (made_for == exponent) return keys;
  made_for = exponent;
  subsum::detail::Random random(1);
  const double first = std::pow(0.5, 1 - exponent);
  const double last = std::pow(kDistinctKeys + 0.5, 1 - exponent);
  for (std::int64_t& key : keys) {
    const double rank = std::pow(first + random.uniform() * (last - first), 1 / (1 - exponent));
    key = static_cast<std::int64_t>(
        subsum::detail::Random(static_cast<std::uint64_t>(std::llround(rank))).next());
  }
  return keys;
}

void run_floor(Keys keys, std::size_t bins) {
  std::vector<std::uint64_t> counters(bins);
  for (const std::int64_t key : keys) {
    const __uint128_t product =
        static_cast<__uint128_t>(static_cast<std::uint64_t>(key)) * 0x9e3779b97f4a7c15;
    const auto hash = static_cast<std::uint32_t>(product ^ (product >> 64));
    ++counters[(std::uint64_t{hash} * bins) >> 32];
  }
  benchmark::DoNotOptimize(counters.data());
  benchmark::ClobberMemory();
}

subsum::Sketch new_sketch(std::size_t bins) {
  return subsum::Sketch({{"key"}}, {.bins = bins, .seed = 1});
}

void run_batches(Keys keys, std::size_t bins) {
  subsum::Sketch sketch = new_sketch(bins);
  for (std::size_t first = 0; first < keys.size(); first += kBatchRows) {
    sketch.update(
        subsum::Batch{{{keys.subspan(first, std::min(kBatchRows, keys.size() - first))}}});
  }
}

void run_rows(Keys keys, std::size_t bins) {
  subsum::Sketch sketch = new_sketch(bins);
  for (const std::int64_t key : keys) sketch.update({key});
}

void run_algorithm_1(Keys keys, std::size_t bins) {
  subsum::classic::SpaceSaving sketch(bins, subsum::classic::SpaceSaving::Variant::kUnbiased, 1);
  for (const std::int64_t& key : keys)
    sketch.update({reinterpret_cast<const char*>(&key), sizeof key});
}

using Run = void (*)(Keys, std::size_t);

double seconds(Run run, Keys keys, std::size_t bins) {
  const auto start = std::chrono::steady_clock::now();
  run(keys, bins);
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

// Times the floor right before each run, so that both meet the same machine.
void measure(benchmark::State& state, Run run, double exponent, std::size_t bins,
             std::size_t rows) {
  const Keys keys = zipf_stream(exponent).first(rows);
  double floor = 0;
  double ours = 0;
  while (state.KeepRunning()) {
    floor += seconds(run_floor, keys, bins);
    const double elapsed = seconds(run, keys, bins);
    state.SetIterationTime(elapsed);
    ours += elapsed;
  }
  const double millions = static_cast<double>(rows) * static_cast<double>(state.iterations()) / 1e6;
  state.counters["Mrows_per_s"] = millions / ours;
  state.counters["floor_Mrows_per_s"] = millions / floor;
  state.counters["vs_floor"] = floor / ours;
  if (run != run_algorithm_1)
    state.counters["workspace"] = static_cast<double>(new_sketch(bins).options().workspace.value());
}

}  // namespace

int main(int argc, char** argv) {
  struct Path {
    const char* name;
    Run run;
    std::size_t rows;
  };
  for (const double exponent : {0.8, 1.1, 1.5}) {
    for (const std::size_t bins : {3072U, 49152U}) {
      for (const Path& path :
           {Path{"batches", run_batches, kRows}, Path{"rows", run_rows, kRowsForSlowPaths},
            Path{"algorithm_1", run_algorithm_1, kRowsForSlowPaths}}) {
        const std::string name = fmt::format("{}/bins:{}/zipf:{}", path.name, bins, exponent);
        benchmark::RegisterBenchmark(name.c_str(), measure, path.run, exponent, bins, path.rows)
            ->UseManualTime()
            ->Iterations(3)
            ->Unit(benchmark::kMillisecond);
      }
    }
  }
  benchmark::Initialize(&argc, argv);
  benchmark::RunSpecifiedBenchmarks();
  benchmark::Shutdown();
}
