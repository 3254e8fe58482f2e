// Runs one experiment of the paper and prints CSV. paper.py turns these into docs/paper.md.
//
//   measure_paper EXPERIMENT MARGINALS_CSV [FRACTION_OF_SEEDS]

#include <cmath>
#include <numeric>

#include "sketch/reduce/sampling.h"
#include "study/groupings.h"
#include "study/program.h"
#include "study/sorted_runs.h"

namespace subsum::study {
namespace {

using detail::Random;
using Rows = std::vector<std::uint32_t>;
using Variant = classic::SpaceSaving::Variant;
using Method = std::pair<const char*, std::function<Sample(std::uint64_t seed)>>;

// Ascending counts: the Weibull quantiles on a regular grid, scaled to add up to about `total` and
// rounded.
std::vector<double> weibull_counts(std::size_t items, double shape, double total) {
  std::vector<double> counts(items);
  for (std::size_t item = 0; item < items; ++item) {
    counts[item] = std::pow(
        -std::log1p(-(static_cast<double>(item) + 0.5) / static_cast<double>(items)), 1 / shape);
  }
  const double scale = total / std::reduce(counts.begin(), counts.end());
  for (double& count : counts) count = std::round(count * scale);
  return counts;
}

Rows shuffled_rows(std::span<const double> counts, std::uint64_t seed,
                   std::uint32_t first_item = 0) {
  Rows rows;
  for (std::uint32_t item = 0; item < counts.size(); ++item)
    rows.insert(rows.end(), static_cast<std::size_t>(counts[item]), first_item + item);
  Random(~seed).shuffle(std::span(rows));
  return rows;
}

// Labels are scrambled. Otherwise sorting by label would sort by size, which would unfairly help
// balancing.
std::int64_t label_of(std::uint32_t item) {
  return static_cast<std::int64_t>((Random(item).next() >> 33 << 32) | item);
}
std::uint32_t item_of(std::string_view label) {
  return static_cast<std::uint32_t>(std::stoll(std::string(label)));
}

Sample bins_of(const Sketch& sketch) {
  Sample sample;
  for (const Ranked& bin : Snapshot(sketch).top({.k = SIZE_MAX}))
    sample.emplace_back(item_of(bin.key[0].value()), bin.estimate.value);
  return sample;
}

// Builds a sketch with the smallest workspace, so that it samples as it reads. The default
// workspace would hold every item of these small experiments.
Sketch engine_on(std::span<const std::uint32_t> rows, std::size_t bins, std::uint64_t seed) {
  Sketch sketch({{"item"}}, {bins, 2 * bins, seed});
  std::vector<std::int64_t> labels(rows.size());
  std::ranges::transform(rows, labels.begin(), label_of);
  sketch.update(Batch{{{labels}}});
  return sketch;
}

// The three methods that every experiment on a stream compares.
std::vector<Method> on_stream(const std::function<Rows(std::uint64_t)>& rows, std::size_t bins) {
  return {{"Algorithm 1", [=](auto seed) { return algorithm_1(rows(seed), bins, seed); }},
          {"deterministic",
           [=](auto seed) { return algorithm_1(rows(seed), bins, seed, Variant::kDeterministic); }},
          {"subsum", [=](auto seed) { return bins_of(engine_on(rows(seed), bins, seed)); }}};
}

std::vector<std::vector<double>> estimates_by_seed(const Method& method, std::size_t items,
                                                   std::uint64_t seeds) {
  std::vector<std::vector<double>> estimates(seeds, std::vector<double>(items));
  for (std::uint64_t seed = 0; seed < seeds; ++seed) {
    for (const auto& [item, estimate] : method.second(seed)) estimates[seed][item] = estimate;
  }
  return estimates;
}

double inclusion_of(std::span<const std::vector<double>> estimates, std::size_t item) {
  return static_cast<double>(
             std::ranges::count_if(estimates, [&](const auto& run) { return run[item] > 0; })) /
         static_cast<double>(estimates.size());
}

void print_inclusion(const std::vector<Method>& methods, std::span<const double> counts,
                     std::size_t bins, std::uint64_t seeds) {
  const double threshold = detail::find_threshold(counts, bins);
  print_row("method,seeds,item,count,pps,inclusion");
  for (const Method& method : methods) {
    const auto estimates = estimates_by_seed(method, counts.size(), seeds);
    for (std::size_t item = 0; item < counts.size(); ++item) {
      print_row(method.first, seeds, item, counts[item], std::min(1.0, counts[item] / threshold),
                inclusion_of(estimates, item));
    }
  }
}

// Prints each method's relative error on 200 random subsets, each of 100 of the first 1,000 items.
void print_subset_errors(const std::string& prefix, const std::vector<Method>& methods,
                         std::span<const double> counts, std::uint64_t seeds) {
  for (const Method& method : methods) {
    const auto estimates = estimates_by_seed(method, counts.size(), seeds);
    Rows items(1000);
    std::iota(items.begin(), items.end(), 0);
    Random random(1);
    for (int subset = 0; subset < 200; ++subset) {
      random.shuffle(std::span(items));
      const auto sum = [&](std::span<const double> values) {
        return std::accumulate(
            items.begin(), items.begin() + 100, 0.0,
            [&](double total, std::uint32_t item) { return total + values[item]; });
      };
      double squares = 0;
      for (const auto& run : estimates) squares += std::pow(sum(run) / sum(counts) - 1, 2);
      print_row(prefix, method.first, seeds, sum(counts),
                std::sqrt(squares / static_cast<double>(seeds)));
    }
  }
}

void inclusion(const Setting& setting) {
  const std::vector<double> counts = weibull_counts(1000, 0.15, 5e5);
  std::vector<Method> methods =
      on_stream([&](auto seed) { return shuffled_rows(counts, seed); }, 100);
  methods[1] = {"priority", [&](auto seed) { return priority(counts, 100, seed); }};
  print_inclusion(methods, counts, 100, setting.seeds(400));
}

void merge(const Setting& setting) {
  constexpr std::size_t kBins = 100;
  const std::vector<double> counts = weibull_counts(1000, 0.4, 5e4);
  const auto merged = [&](std::uint64_t seed, Variant variant, Reduction reduction) {
    std::array parts{classic::SpaceSaving(kBins, variant, seed),
                     classic::SpaceSaving(kBins, variant, seed)};
    for (std::uint32_t part = 0; part < 2; ++part) {
      for (const std::uint32_t item : shuffled_rows(counts, seed, 1000 * part))
        parts[part].update(std::to_string(item));
    }
    if (reduction == Reduction::kBalanced)
      return bins_of([&] {
        Sketch both({{"key"}}, {.bins = 2 * kBins, .seed = seed});
        for (const auto& part : parts) both.merge(part.sketch());
        return both;
      }());
    parts[0].merge(parts[1], reduction);
    return bins_of(parts[0].sketch());
  };
  const std::vector<Method> methods{
      {"before", [&](auto seed) { return merged(seed, Variant::kUnbiased, Reduction::kBalanced); }},
      {"Algorithm 1",
       [&](auto seed) { return merged(seed, Variant::kUnbiased, Reduction::kSplitting); }},
      {"priority",
       [&](auto seed) { return merged(seed, Variant::kUnbiased, Reduction::kPriority); }},
      {"deterministic",
       [&](auto seed) { return merged(seed, Variant::kDeterministic, Reduction::kMisraGries); }},
      {"subsum", [&](auto seed) {
         Sketch sketch = engine_on(shuffled_rows(counts, seed), kBins, seed);
         sketch.merge(engine_on(shuffled_rows(counts, seed, 1000), kBins, seed));
         return bins_of(sketch);
       }}};
  const std::uint64_t seeds = setting.seeds(100);
  print_row("method,seeds,rank,count");
  for (const auto& [name, draw] : methods) {
    std::vector<double> means(2 * kBins);
    for (std::uint64_t seed = 0; seed < seeds; ++seed) {
      std::size_t rank = 0;
      for (const auto& [item, count] : draw(seed))
        means[rank++] += count / static_cast<double>(seeds);
    }
    for (std::size_t rank = 0; rank < means.size(); ++rank)
      print_row(name, seeds, rank + 1, means[rank]);
  }
}

void subsets(const Setting& setting) {
  print_row("shape,bins,method,seeds,truth,error");
  for (const double shape : {1.0, 0.5, 0.32}) {
    const std::vector<double> counts = weibull_counts(1000, shape, 1e5);
    const auto rows = [&](std::uint64_t seed) { return shuffled_rows(counts, seed); };
    for (const std::size_t bins : {100U, 200U}) {
      using Hold = classic::SampleAndHold;
      std::vector<Method> methods = on_stream(rows, bins);
      methods[1] = {"priority", [&](auto seed) { return priority(counts, bins, seed); }};
      methods.emplace_back("bottom-k", [&](auto seed) {
        return sample_after(classic::BottomK(bins, seed), rows(seed));
      });
      methods.emplace_back("adaptive hold", [&](auto seed) {
        return sample_after(Hold(bins, Hold::Variant::kAdaptive, seed), rows(seed));
      });
      methods.emplace_back("step hold", [&](auto seed) {
        return sample_after(Hold(bins, Hold::Variant::kStep, seed), rows(seed));
      });
      print_subset_errors(fmt::format("{},{}", shape, bins), methods, counts, setting.seeds(200));
    }
  }
}

void halves(const Setting& setting, bool errors) {
  const std::vector<double> half = weibull_counts(1000, 0.32, 5e4);
  std::vector<double> counts = half;
  counts.insert(counts.end(), half.begin(), half.end());
  const auto methods = on_stream(
      [&](auto seed) {
        Rows rows = shuffled_rows(half, 2 * seed);
        std::ranges::copy(shuffled_rows(half, 2 * seed + 1, 1000), std::back_inserter(rows));
        return rows;
      },
      100);
  if (!errors) return print_inclusion(methods, counts, 100, setting.seeds(400));
  print_row("half,method,seeds,truth,error");
  print_subset_errors("first", methods, counts, setting.seeds(400));
}

constexpr std::size_t kEpochs = 10;
using Epochs = std::array<Estimate, kEpochs>;

// A reduced effort also shrinks the stream, a hundredfold in rows and tenfold in items and bins.
struct SortedStream {
  SortedStream(const Setting& setting, double rows)
      : bins(setting.effort < 1 ? 1000 : 10'000),
        counts(weibull_counts(10 * bins, 0.22, setting.effort < 1 ? rows / 100 : rows)) {
    for (const double count : counts) runs.push_back(static_cast<std::uint64_t>(count));
  }

  // Each epoch's estimate, with the paper's variance and its normal interval.
  [[nodiscard]] Epochs epochs_of(const Sample& sample) const {
    Epochs epochs{};
    double smallest = HUGE_VAL;
    for (const auto& [item, count] : sample) {
      epochs[item / bins].value += count;
      epochs[item / bins].variance += 1;
      smallest = std::min(smallest, count);
    }
    for (Estimate& epoch : epochs) {
      epoch.variance = smallest * smallest * std::max(1.0, epoch.variance);
      epoch.low = epoch.value - 1.96 * std::sqrt(epoch.variance);
      epoch.high = epoch.value + 1.96 * std::sqrt(epoch.variance);
    }
    return epochs;
  }

  [[nodiscard]] Epochs engine(std::uint64_t seed) const {
    Sketch sketch({{"item"}}, {.bins = bins, .seed = seed});
    std::vector<std::int64_t> labels;
    for (std::uint32_t item = 0; item < runs.size(); ++item) {
      labels.assign(std::min<std::uint64_t>(runs[item], 4096), label_of(item));
      for (std::uint64_t done = 0; done < runs[item]; done += labels.size()) {
        sketch.update(Batch{{{std::span<const std::int64_t>(labels).first(
            std::min<std::size_t>(labels.size(), runs[item] - done))}}});
      }
    }
    const Snapshot snapshot(sketch);
    Epochs epochs;
    for (std::size_t epoch = 0; epoch < kEpochs; ++epoch) {
      epochs[epoch] = snapshot.count(
          {{}, [&](KeyView key) { return item_of(key[0].value()) / bins == epoch; }});
    }
    return epochs;
  }

  void print(const char* method, std::uint64_t seeds,
             const std::function<Epochs(std::uint64_t)>& draw) const {
    std::vector<Epochs> results;
    for (std::uint64_t seed = 0; seed < seeds; ++seed) results.push_back(draw(seed));
    const double threshold = detail::find_threshold(counts, bins);
    for (std::size_t epoch = 0; epoch < kEpochs; ++epoch) {
      double truth = 0;
      double pps_variance = 0;
      for (const double count : std::span(counts).subspan(epoch * bins, bins)) {
        truth += count;
        pps_variance += count * std::max(0.0, threshold - count);
      }
      const auto mean = [&](auto of) {
        return std::accumulate(
                   results.begin(), results.end(), 0.0,
                   [&](double sum, const Epochs& run) { return sum + of(run[epoch]); }) /
               static_cast<double>(seeds);
      };
      print_row(
          method, seeds, epoch + 1, truth,
          std::sqrt(mean([&](const Estimate& run) { return std::pow(run.value - truth, 2); })),
          std::sqrt(mean([](const Estimate& run) { return run.variance; })),
          std::sqrt(pps_variance),
          mean([](const Estimate& run) { return (run.high - run.low) / 2; }),
          mean([&](const Estimate& run) { return run.low <= truth && truth <= run.high ? 1 : 0; }));
    }
  }

  std::size_t bins;  // Also the number of items in an epoch.
  std::vector<double> counts;
  std::vector<std::uint64_t> runs;
};

void print_sorted(const Setting& setting, double rows, double engine_seeds) {
  const SortedStream stream(setting, rows);
  print_row("method,seeds,epoch,truth,error,estimated_sd,pps_sd,half_width,coverage");
  stream.print("Algorithm 1", setting.seeds(1000), [&](auto seed) {
    return stream.epochs_of(algorithm_1_on_runs(stream.runs, stream.bins, seed));
  });
  stream.print("deterministic", 1, [&](auto /*seed*/) {
    return stream.epochs_of(deterministic_on_runs(stream.runs, stream.bins));
  });
  stream.print("subsum", setting.seeds(engine_seeds),
               [&](auto seed) { return stream.engine(seed); });
}

void sorted(const Setting& setting) { print_sorted(setting, 1e9, 20); }

// Coverage needs many more seeds than errors do.
void sorted_short(const Setting& setting) { print_sorted(setting, 1e8, 400); }

// The order for which the paper's bound on inclusion is tight: distinct items, and then all the
// rows of item 0.
void bound(const Setting& setting) {
  constexpr std::uint32_t kRows = 4000;
  constexpr std::uint32_t kBins = 20;
  print_row("method,seeds,count,bound,inclusion");
  for (const std::uint32_t count : {20U, 60U, 100U, 200U, 300U, 400U, 600U}) {
    Rows rows(kRows);
    std::iota(rows.begin(), rows.end() - count, 1);
    for (const Method& method : on_stream([&](auto /*seed*/) { return rows; }, kBins)) {
      const auto estimates = estimates_by_seed(method, kRows, setting.seeds(2000));
      print_row(method.first, estimates.size(), count,
                1 - std::pow(1 - static_cast<double>(count) / kRows, kBins),
                inclusion_of(estimates, 0));
    }
  }
}

// Items from most to least frequent, each under 2/m of the rows, and then as many distinct rows.
void adversarial(const Setting& setting) {
  constexpr std::uint32_t kItems = 150;
  Rows rows;
  for (std::uint32_t item = 0; item < kItems; ++item) rows.insert(rows.end(), kItems - item, item);
  const std::size_t truth = rows.size();
  for (std::uint32_t noise = 0; noise < truth; ++noise) rows.push_back(kItems + noise);
  const std::uint64_t seeds = setting.seeds(200);
  print_row("method,seeds,truth,mean");
  for (const auto& [name, draw] : on_stream([&](auto /*seed*/) { return rows; }, 100)) {
    double sum = 0;
    for (std::uint64_t seed = 0; seed < seeds; ++seed) {
      for (const auto& [item, count] : draw(seed)) sum += item < kItems ? count : 0;
    }
    print_row(name, seeds, truth, sum / static_cast<double>(seeds));
  }
}

// Item 0 has 6% of the rows, just above the 5% at which 20 bins are guaranteed to keep it in the
// long run. The rest go to 10,000 equally rare items.
void consistency(const Setting& setting) {
  constexpr double kShare = 0.06;
  print_row("method,seeds,rows,inclusion,error");
  for (const std::size_t length : {100U, 1000U, 10'000U, 100'000U}) {
    const auto rows = [&](std::uint64_t seed) {
      Random random(~seed);
      Rows drawn(length);
      for (std::uint32_t& item : drawn)
        item =
            random.uniform() <= kShare ? 0 : static_cast<std::uint32_t>(1 + random.below(10'000));
      return drawn;
    };
    for (const Method& method : on_stream(rows, 20)) {
      const auto estimates = estimates_by_seed(method, 10'001, setting.seeds(200));
      double squares = 0;
      for (const auto& run : estimates)
        squares += std::pow(run[0] / static_cast<double>(length) / kShare - 1, 2);
      print_row(method.first, estimates.size(), length, inclusion_of(estimates, 0),
                std::sqrt(squares / static_cast<double>(estimates.size())));
    }
  }
}

// Every column of the file is a key. Subsets are pooled by their share of the rows, in half
// decades.
void marginals(const Setting& setting) {
  constexpr std::size_t kBins = 2000;
  const Dataset data = Dataset::read(setting.data, {});
  const std::vector<double> counts = data.totals();
  const std::vector<Method> methods{
      {"Algorithm 1", [&](auto seed) { return algorithm_1(data.rows, kBins, seed); }},
      {"priority", [&](auto seed) { return priority(counts, kBins, seed); }},
      {"subsum",
       [&](auto seed) { return sample_of(data, data.sketch({.bins = kBins, .seed = seed})); }}};
  const std::array families{by_one_column(data), by_two_columns(data)};
  const std::uint64_t seeds = setting.seeds(30);
  print_row("method,seeds,ways,share,error");
  for (const auto& [name, draw] : methods) {
    std::vector<Sample> samples;
    for (std::uint64_t seed = 0; seed < seeds; ++seed) samples.push_back(draw(seed));
    for (int step = 0; step < 6; ++step) {
      const Shares shares{std::pow(10, step / 2.0 - 3), std::pow(10, step / 2.0 - 2.5)};
      const auto errors = rms_errors(
          families, counts, seeds, [&](auto seed) { return samples[seed]; }, shares);
      for (std::size_t family = 0; family < families.size(); ++family) {
        if (!std::isnan(errors[family]))
          print_row(name, seeds, family + 1, std::sqrt(shares.least * shares.below),
                    errors[family]);
      }
    }
  }
}

}  // namespace
}  // namespace subsum::study

int main(int argc, char** argv) {
  namespace study = subsum::study;
  return study::run_experiment(
      {argv, argv + argc},
      {{"inclusion", study::inclusion},
       {"merge", study::merge},
       {"subsets", study::subsets},
       {"halves_inclusion", [](const study::Setting& setting) { study::halves(setting, false); }},
       {"halves_errors", [](const study::Setting& setting) { study::halves(setting, true); }},
       {"sorted", study::sorted},
       {"sorted_short", study::sorted_short},
       {"bound", study::bound},
       {"adversarial", study::adversarial},
       {"consistency", study::consistency},
       {"marginals", study::marginals}});
}
