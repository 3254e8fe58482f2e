// Whole jobs on one core, beside Apache DataSketches: add the rows, reduce and serialise.

#include <benchmark/benchmark.h>
#include <fmt/format.h>

#include <chrono>
#include <cmath>
#include <frequent_items_sketch.hpp>
#include <memory>
#include <var_opt_sketch.hpp>
#include <vector>

#include "base/random.h"
#include "subsum/classic.h"
#include "subsum/sketch.h"
#include "subsum/store.h"

namespace {

constexpr std::size_t kRows = 20'000'000;
constexpr std::size_t kRowsOfText = 5'000'000;
constexpr double kDistinctKeys = 1e8;
constexpr std::size_t kBatchRows = 8192;
constexpr std::size_t kBins = 3072;
constexpr std::uint8_t kMapBits = 12;  // Frequent items fills three quarters of its map.

// Keys are independent draws, by inverting the continuous power law.
struct Stream {
  explicit Stream(double zipf) : exponent(zipf) {
    subsum::detail::Random random(1);
    const double first = std::pow(0.5, 1 - exponent);
    const double last = std::pow(kDistinctKeys + 0.5, 1 - exponent);
    for (std::size_t row = 0; row < kRows; ++row) {
      const double rank = std::pow(first + random.uniform() * (last - first), 1 / (1 - exponent));
      const std::uint64_t key =
          subsum::detail::Random(static_cast<std::uint64_t>(std::llround(rank))).next();
      integers.push_back(static_cast<std::int64_t>(key));
      weights.push_back(std::pow(100, random.uniform()));
      times.emplace_back(std::chrono::milliseconds(4 * row));
      if (row >= kRowsOfText) continue;
      names.push_back(fmt::format("user{}", key % 1'000'000'000));
      paths.push_back(fmt::format("/catalogue/{}/item/{}", key % 97, key >> (key % 48)));
    }
    name_views.assign(names.begin(), names.end());
    path_views.assign(paths.begin(), paths.end());
  }

  double exponent;
  std::vector<std::int64_t> integers;
  std::vector<double> weights;
  std::vector<subsum::Time> times;           // 22 hours.
  std::vector<std::string> names;            // Of up to 13 bytes.
  std::vector<std::string> paths;            // Of 22 to 39 bytes.
  std::vector<std::string_view> name_views;  // Batches take views, and the peer takes strings.
  std::vector<std::string_view> path_views;
};

// Only the latest stream is kept.
const Stream& stream_for(double exponent) {
  static std::unique_ptr<Stream> latest;
  if (!latest || latest->exponent != exponent) {
    latest.reset();
    latest = std::make_unique<Stream>(exponent);
  }
  return *latest;
}

enum Variant : std::uint8_t { kPlain, kWeights, kDecay, kSmallWorkspace };

subsum::Sketch new_sketch(Variant variant) {
  subsum::Schema schema{{"key"}};
  if (variant == kWeights) schema.metrics = {"weight"};
  if (variant == kDecay) schema.decay = {"time", std::chrono::hours(1)};
  subsum::Options options{.bins = kBins, .seed = 1};
  if (variant == kSmallWorkspace) options.workspace = 4 * kBins;
  return subsum::Sketch(schema, options);
}

// Each job returns the size of what it serialised.
using Job = std::size_t (*)(const Stream&);

template <auto kKeys, Variant kVariant = kPlain>
std::size_t in_batches(const Stream& stream) {
  subsum::Sketch sketch = new_sketch(kVariant);
  const std::span keys(stream.*kKeys);
  for (std::size_t first = 0; first < keys.size(); first += kBatchRows) {
    const std::size_t count = std::min(kBatchRows, keys.size() - first);
    subsum::Batch batch{{{keys.subspan(first, count)}}};
    if (kVariant == kWeights) batch.metrics = {{std::span(stream.weights).subspan(first, count)}};
    if (kVariant == kDecay) batch.times = std::span(stream.times).subspan(first, count);
    sketch.update(batch);
  }
  return subsum::to_bytes(sketch).size();
}

template <auto kKeys>
std::size_t row_by_row(const Stream& stream) {
  subsum::Sketch sketch = new_sketch(kPlain);
  for (const auto& key : stream.*kKeys) sketch.update({key});
  return subsum::to_bytes(sketch).size();
}

template <auto kKeys>
std::size_t frequent_items(const Stream& stream) {
  using Key = std::remove_cvref_t<decltype((stream.*kKeys).front())>;
  datasketches::frequent_items_sketch<Key> sketch(kMapBits);
  for (const Key& key : stream.*kKeys) sketch.update(key);
  return sketch.serialize().size();
}

std::size_t var_opt(const Stream& stream) {
  datasketches::var_opt_sketch<std::int64_t> sketch(kBins);
  for (std::size_t row = 0; row < kRows; ++row)
    sketch.update(stream.integers[row], stream.weights[row]);
  return sketch.serialize().size();
}

std::size_t algorithm_1(const Stream& stream) {
  subsum::classic::SpaceSaving sketch(kBins, subsum::classic::SpaceSaving::Variant::kUnbiased, 1);
  for (const std::int64_t& key : stream.integers)
    sketch.update({reinterpret_cast<const char*>(&key), sizeof key});
  return kBins;
}

struct Contest {
  const char* name;
  std::size_t rows;
  Job ours;
  Job peer;
};

double seconds(Job job, const Stream& stream) {
  const auto start = std::chrono::steady_clock::now();
  benchmark::DoNotOptimize(job(stream));
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

// The two take turns, so that both meet the same machine. Each one's best time counts.
void measure(benchmark::State& state, const Contest& contest, double exponent) {
  const Stream& stream = stream_for(exponent);
  double peer = HUGE_VAL;
  double ours = HUGE_VAL;
  while (state.KeepRunning()) {
    peer = std::min(peer, seconds(contest.peer, stream));
    ours = std::min(ours, seconds(contest.ours, stream));
    state.SetIterationTime(ours);
  }
  state.counters["Mrows_per_s"] = static_cast<double>(contest.rows) / 1e6 / ours;
  state.counters["ratio"] = peer / ours;
}

}  // namespace

int main(int argc, char** argv) {
  constexpr auto kIntegers = &Stream::integers;
  constexpr auto kNames = &Stream::names;
  constexpr auto kPaths = &Stream::paths;
  constexpr std::array kContests{
      Contest{"integer_batches", kRows, in_batches<kIntegers>, frequent_items<kIntegers>},
      Contest{"name_batches", kRowsOfText, in_batches<&Stream::name_views>, frequent_items<kNames>},
      Contest{"path_batches", kRowsOfText, in_batches<&Stream::path_views>, frequent_items<kPaths>},
      Contest{"integer_rows", kRows, row_by_row<kIntegers>, frequent_items<kIntegers>},
      Contest{"name_rows", kRowsOfText, row_by_row<kNames>, frequent_items<kNames>},
      Contest{"path_rows", kRowsOfText, row_by_row<kPaths>, frequent_items<kPaths>},
      Contest{"small_workspace", kRows, in_batches<kIntegers, kSmallWorkspace>,
              frequent_items<kIntegers>},
      Contest{"weighted", kRows, in_batches<kIntegers, kWeights>, var_opt},
      Contest{"decay", kRows, in_batches<kIntegers, kDecay>, in_batches<kIntegers>},
      Contest{"algorithm_1", kRows, in_batches<kIntegers>, algorithm_1}};
  for (const double exponent : {0.8, 1.1, 1.5}) {
    for (const Contest& contest : kContests) {
      benchmark::RegisterBenchmark(fmt::format("{}/{}", contest.name, exponent).c_str(), measure,
                                   contest, exponent)
          ->UseManualTime()
          ->Iterations(3)
          ->Unit(benchmark::kMillisecond);
    }
  }
  benchmark::Initialize(&argc, argv);
  benchmark::RunSpecifiedBenchmarks();
  benchmark::Shutdown();
}
