#include "study/sorted_runs.h"

#include <cmath>
#include <queue>

#include "base/random.h"

namespace subsum::study {
namespace {

using CountAndKey = std::pair<std::uint64_t, std::uint32_t>;
using SmallestFirst = std::priority_queue<CountAndKey, std::vector<CountAndKey>, std::greater<>>;

constexpr std::uint32_t kNoKey = UINT32_MAX;

void drain(SmallestFirst& bins, Sample& sample) {
  for (; !bins.empty(); bins.pop()) {
    if (bins.top().second != kNoKey)
      sample.emplace_back(bins.top().second, static_cast<double>(bins.top().first));
  }
}

}  // namespace

Sample algorithm_1_on_runs(std::span<const std::uint64_t> runs, std::size_t bins,
                           std::uint64_t seed) {
  detail::Random random(detail::Random(seed).next());
  std::vector<std::uint32_t> pool(bins, kNoKey);  // The labels of bins at `level` or one above.
  std::uint64_t level = 0;
  std::uint64_t unraised = bins;  // How many of them are still at `level`.
  SmallestFirst others;

  for (std::uint32_t key = 0; key < runs.size(); ++key) {
    for (std::uint64_t rows = runs[key]; rows > 0;) {
      if (unraised == 0) {
        level = pool.empty() ? others.top().first : level + 1;
        for (; !others.empty() && others.top().first == level; others.pop())
          pool.push_back(others.top().second);
        unraised = pool.size();
      }
      const double failures = level == 0
                                  ? 0
                                  : std::floor(std::log(random.uniform()) /
                                               std::log1p(-1 / static_cast<double>(level + 1)));
      const std::uint64_t tries = std::min(rows, unraised);
      if (failures >= static_cast<double>(tries)) {
        rows -= tries;
        unraised -= tries;
        continue;
      }
      const auto used = static_cast<std::uint64_t>(failures) + 1;
      unraised -= used;
      std::swap(pool[random.below(pool.size())], pool.back());
      pool.pop_back();
      others.emplace(level + 1 + rows - used, key);
      rows = 0;
    }
  }
  random.shuffle(std::span(pool));
  for (std::size_t bin = 0; bin < pool.size(); ++bin)
    others.emplace(level + (bin < unraised ? 0 : 1), pool[bin]);
  Sample sample;
  drain(others, sample);
  return sample;
}

Sample deterministic_on_runs(std::span<const std::uint64_t> runs, std::size_t bins) {
  SmallestFirst counts({}, std::vector<CountAndKey>(bins, {0, kNoKey}));
  for (std::uint32_t key = 0; key < runs.size(); ++key) {
    if (runs[key] == 0) continue;
    const std::uint64_t smallest = counts.top().first;
    counts.pop();
    counts.emplace(smallest + runs[key], key);
  }
  Sample sample;
  drain(counts, sample);
  return sample;
}

}  // namespace subsum::study
