// Runs one accuracy experiment and prints CSV. accuracy.py turns these into docs/accuracy.md.
//
//   measure_accuracy EXPERIMENT DATA_DIRECTORY [FRACTION_OF_SEEDS]

#include <fmt/format.h>
#include <malloc.h>

#include <algorithm>
#include <chrono>
#include <cmath>

#include "study/coverage.h"
#include "study/program.h"
#include "study/synthetic.h"
#include "subsum/store.h"

namespace subsum::study {
namespace {

constexpr std::size_t kBins = 1024;

Dataset load(const Setting& setting, std::string_view name) {
  if (name == "flights") {
    return Dataset::read(
        setting.data + "/flights.csv",
        {{"origin", "month", "carrier", "hour", "dest", "tailnum"}, {"distance", "dep_delay"}});
  }
  if (name == "retail")
    return Dataset::read(
        setting.data + "/retail.csv",
        {{"Country", "month", "StockCode", "CustomerID"}, {"UnitPrice", "Quantity"}});
  if (name == "web log") return web_log(500'000);
  if (name == "zipf") return in_order(zipf_keys(100'000, 40'000), "shuffled");
  return wide_table(100'000, 40);
}

template <typename Work>
double seconds_of(Work work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

double heap_bytes() {
  const struct mallinfo2 heap = mallinfo2();
  return static_cast<double>(heap.uordblks + heap.hblkhd);
}

std::array<std::vector<Grouping>, 3> standard_queries(const Dataset& data) {
  return {by_one_column(data), by_two_columns(data, 10), by_hash(data)};
}

// These experiments measure the bins alone.
Options options_for(std::uint64_t seed, std::optional<std::size_t> workspace = {}) {
  return {.bins = kBins, .workspace = workspace, .seed = seed, .margins = 0};
}

void errors(const Setting& setting) {
  print_row("data,sum,method,one,two,hashed");
  for (const char* name : {"flights", "retail", "web log", "40 columns"}) {
    const Dataset all = load(setting, name);
    const auto queries = standard_queries(all);
    for (std::size_t metrics = 0; metrics <= std::min<std::size_t>(1, all.metrics.size());
         ++metrics) {
      const Dataset data = all.with_metrics(metrics);
      const auto metric = metrics == 0 ? std::nullopt : std::optional<std::size_t>(0);
      const std::vector<double> totals = data.totals(metric);
      std::vector<double> sizes = totals;
      for (double& size : sizes) size = std::max(std::abs(size), 1e-9);
      const auto report = [&](const char* method,
                              const std::function<Sample(std::uint64_t)>& draw) {
        print_row(name, metric ? data.schema.metrics[0] : "", method,
                  fmt::format(
                      "{}", fmt::join(rms_errors(queries, totals, setting.seeds(40), draw), ",")));
      };
      report("VarOpt", [&](auto seed) {
        Sample sample = varopt(sizes, kBins, seed);
        for (auto& [key, estimate] : sample) estimate = std::copysign(estimate, totals[key]);
        return sample;
      });
      report("subsum",
             [&](auto seed) { return sample_of(data, data.sketch(options_for(seed)), metric); });
      if (metric) continue;
      report("priority", [&](auto seed) { return priority(totals, kBins, seed); });
      report("Algorithm 1", [&](auto seed) { return algorithm_1(data.rows, kBins, seed); });
      report("merged",
             [&](auto seed) { return sample_of(data, data.merged_shards(options_for(seed), 16)); });
      if (data.schema.keys.size() > 10) continue;
      report("pre-aggregated", [&](auto seed) {
        return sample_of(data, data.sketch(options_for(seed, data.keys.size() + 1)));
      });
    }
  }
}

// Algorithm 1 gets as many bins as fit in the heap that subsum holds while it reads.
void memory(const Setting& setting) {
  print_row("data,workspace,heap,algorithm_1_bins,method,one,two,hashed");
  for (const char* name : {"flights", "retail"}) {
    const Dataset data = load(setting, name).with_metrics(0);
    const auto queries = standard_queries(data);
    double before = heap_bytes();
    classic::SpaceSaving reference(8192);
    for (const std::uint32_t key : data.rows)
      reference.update(fmt::format("{}", fmt::join(data.keys[key], ",")));
    const double bytes_per_bin = (heap_bytes() - before) / 8192;
    for (const std::size_t workspace :
         {2 * kBins, 4 * kBins, 8 * kBins, 16 * kBins, 32 * kBins, 64 * kBins}) {
      before = heap_bytes();
      const Sketch sketch = data.sketch(options_for(0, workspace));
      const double heap = heap_bytes() - before;
      const auto bins = static_cast<std::size_t>(heap / bytes_per_bin);
      const auto report = [&](const char* method,
                              const std::function<Sample(std::uint64_t)>& draw) {
        print_row(
            name, workspace, heap, bins, method,
            fmt::format(
                "{}", fmt::join(rms_errors(queries, data.totals(), setting.seeds(15), draw), ",")));
      };
      report("subsum",
             [&](auto seed) { return sample_of(data, data.sketch(options_for(seed, workspace))); });
      report("Algorithm 1", [&](auto seed) { return algorithm_1(data.rows, bins, seed); });
    }
  }
}

void sizes(const Setting& setting) {
  print_row("bins,bytes,one,two,hashed");
  const Dataset data = load(setting, "flights").with_metrics(0);
  const auto queries = standard_queries(data);
  for (const std::size_t bins : {256U, 1024U, 4096U, 16384U}) {
    const auto rms = rms_errors(queries, data.totals(), setting.seeds(10), [&](auto seed) {
      return sample_of(data, data.sketch({.bins = bins, .seed = seed, .margins = 0}));
    });
    print_row(bins, to_bytes(data.sketch({.bins = bins, .seed = 0, .margins = 0})).size(), rms[0],
              rms[1], rms[2]);
  }
}

void prefixes(const Setting& setting) {
  const Dataset data = load(setting, "web log").with_metrics(0);
  const auto up_to = [&](std::size_t column, char separator, int parts) {
    return std::vector{group_by(data, [=](const Dataset::Key& key) {
      std::size_t end = 0;
      for (int part = 0; part < parts; ++part) end = key[column].find(separator, end + 1);
      return key[column].substr(0, end);
    })};
  };
  const std::array names{"/8 subnet", "/16 subnet", "first path segment", "two path segments",
                         "hour"};
  const std::array queries{up_to(4, '.', 1), up_to(4, '.', 2), up_to(3, '/', 1), up_to(3, '/', 2),
                           std::vector{group_by(data, [](const Dataset::Key& key) {
                             return std::to_string(std::stoll(key[5]) / 3600);
                           })}};
  const std::vector<double> totals = data.totals();
  const auto ours = rms_errors(queries, totals, setting.seeds(40), [&](auto seed) {
    return sample_of(data, data.sketch(options_for(seed)));
  });
  const auto theirs = rms_errors(queries, totals, setting.seeds(40),
                                 [&](auto seed) { return varopt(totals, kBins, seed); });
  print_row("prefix,subsum,varopt");
  for (std::size_t query = 0; query < names.size(); ++query)
    print_row(names[query], ours[query], theirs[query]);
}

void print_coverage(const Dataset& data, std::string_view name, std::string_view stream,
                    std::span<const Subsets> subsets, std::uint64_t seeds,
                    const std::function<Sketch(std::uint64_t)>& build) {
  for (const Coverage& row : measure_coverage(data, subsets, seeds, build)) {
    print_row(name, stream, data.metrics.size(), row.subsets, row.statistic, row.covered[0],
              row.covered[1], row.covered[2], row.error[1], row.width);
  }
}

constexpr std::string_view kCoverageColumns =
    "data,stream,metrics,subsets,statistic,at80,at95,at99,error95,width";

std::vector<Subsets> subsets_by_size(const Dataset& data, std::size_t bins) {
  std::vector<Subsets> subsets;
  for (const double expected : {0.05, 1.0, 3.0, 10.0, 100.0})
    subsets.push_back(random_subsets(data, bins, expected));
  return subsets;
}

void streams(const Setting& setting) {
  constexpr std::size_t kSmall = 400;
  print_row(kCoverageColumns);
  const Dataset all = zipf_keys(30'000, 8000);
  for (const std::size_t metrics : {0U, 3U}) {
    std::vector<Subsets> subsets = subsets_by_size(all, kSmall);
    subsets.push_back(heavy_keys(all));
    for (const std::string_view order : kOrders) {
      const Dataset data = in_order(all.with_metrics(metrics), order);
      print_coverage(data, "zipf", order, subsets, setting.seeds(300),
                     [&](auto seed) { return data.sketch({.bins = kSmall, .seed = seed}); });
    }
    const Dataset data = in_order(all.with_metrics(metrics), "bursty");
    print_coverage(
        data, "zipf", "16 shards with one seed", subsets, setting.seeds(200),
        [&](auto seed) { return data.merged_shards({.bins = kSmall, .seed = seed}, 16); });
    print_coverage(data, "zipf", "smallest workspace", subsets, setting.seeds(300), [&](auto seed) {
      return data.sketch({kSmall, 2 * kSmall, seed});
    });
  }
}

void intervals(const Setting& setting) {
  print_row(kCoverageColumns);
  for (const char* name : {"flights", "retail", "web log"}) {
    const Dataset all = load(setting, name);
    std::vector<Subsets> subsets = subsets_by_size(all, kBins);
    subsets.push_back(subsets_of("hashed twentieths", all, by_hash(all, 20, 1)));
    subsets.push_back(subsets_of("hashed halves", all, by_hash(all, 2, 8)));
    subsets.push_back(subsets_of("one column", all, by_one_column(all)));
    subsets.push_back(subsets_of("two columns", all, by_two_columns(all)));
    subsets.push_back(subsets_of("small groups", all, by_two_columns(all), {0.0005, 0.01}));
    subsets.push_back(subsets_of("small values", all, by_one_column(all), {0.0005, 0.01}));
    std::erase_if(subsets, [](const Subsets& family) { return family.parts.empty(); });
    for (const std::size_t metrics : {0U, 2U}) {
      const Dataset data = all.with_metrics(metrics);
      print_coverage(data, name, "as recorded", subsets, setting.seeds(100),
                     [&](auto seed) { return data.sketch(options_for(seed)); });
    }
    const Dataset data = all.with_metrics(0);
    print_coverage(data, name, "16 shards with one seed", subsets, setting.seeds(40),
                   [&](auto seed) { return data.merged_shards(options_for(seed), 16); });
  }
}

// The rows of `all`, with only these key columns and no metrics.
Dataset projected(const Dataset& all, const std::vector<std::size_t>& columns) {
  Schema schema;
  for (const std::size_t column : columns) schema.keys.push_back(all.schema.keys[column]);
  Dataset data(schema);
  Dataset::Key key(columns.size());
  for (const std::uint32_t row : all.rows) {
    std::ranges::transform(columns, key.begin(),
                           [&](std::size_t column) { return all.keys[row][column]; });
    data.add(key);
  }
  return data;
}

void top_k(const Setting& setting) {
  constexpr std::size_t kTop = 100;
  const Dataset zipf = load(setting, "zipf").with_metrics(0);
  const Dataset retail = load(setting, "retail");
  const std::vector<std::pair<const char*, Dataset>> cases{
      {"Zipf shuffled", zipf},
      {"Zipf sorted ascending", in_order(zipf, "sorted ascending")},
      {"Zipf bursty", in_order(zipf, "bursty")},
      {"flights by tailnum and dest", projected(load(setting, "flights"), {5, 4})},
      {"retail by CustomerID and month", projected(retail, {3, 1})},
      {"retail by StockCode", projected(retail, {2})}};
  print_row("data,method,precision,recall,error");
  for (const auto& entry : cases) {
    const Dataset& data = entry.second;
    const std::vector<double> counts = data.totals();
    std::vector<double> sorted = counts;
    std::ranges::sort(sorted, std::greater());
    const double cutoff = sorted[kTop - 1];
    const auto heavy = static_cast<double>(
        std::ranges::count_if(counts, [&](double count) { return count >= cutoff; }));
    const auto report = [&](const char* method, const std::function<Sample(std::uint64_t)>& draw) {
      const std::uint64_t seeds = setting.seeds(30);
      double listed = 0;
      double held = 0;
      double squares = 0;
      for (std::uint64_t seed = 0; seed < seeds; ++seed) {
        const Sample sample = draw(seed);
        squares += heavy;  // A missing key is wrong by all of its count.
        for (std::size_t rank = 0; rank < sample.size(); ++rank) {
          const auto [key, estimate] = sample[rank];
          if (counts[key] < cutoff) continue;
          listed += rank < kTop ? 1 : 0;
          held += 1;
          squares += std::pow(estimate / counts[key] - 1, 2) - 1;
        }
      }
      const auto runs = static_cast<double>(seeds);
      print_row(entry.first, method, listed / runs / kTop, held / runs / heavy,
                std::sqrt(std::max(0.0, squares) / runs / heavy));
    };
    report("subsum", [&](auto seed) { return sample_of(data, data.sketch(options_for(seed))); });
    report("unbiased", [&](auto seed) { return algorithm_1(data.rows, kBins, seed); });
    report("deterministic", [&](auto seed) {
      return algorithm_1(data.rows, kBins, seed, classic::SpaceSaving::Variant::kDeterministic);
    });
  }
}

// The time to reduce a workspace that is one bin short of full.
void cost(const Setting& setting) {
  print_row("columns,bins,workspace,seconds");
  for (const auto& [columns, bins] :
       std::vector<std::pair<std::size_t, std::size_t>>{{1, 4096},
                                                        {6, 4096},
                                                        {12, 4096},
                                                        {40, 4096},
                                                        {6, 256},
                                                        {6, 1024},
                                                        {6, 32768},
                                                        {6, 131072}}) {
    const std::size_t workspace = Sketch({{"key"}}, {.bins = bins}).options().workspace.value();
    const Sketch sketch = wide_table(workspace - 1, columns).sketch({.bins = bins, .seed = 1});
    double best = HUGE_VAL;
    for (std::uint64_t run = 0; run < setting.seeds(3); ++run)
      best = std::min(best, seconds_of([&] { const Snapshot snapshot(sketch); }));
    print_row(columns, bins, workspace, best);
  }
}

}  // namespace
}  // namespace subsum::study

int main(int argc, char** argv) {
  namespace study = subsum::study;
  return study::run_experiment({argv, argv + argc}, {{"errors", study::errors},
                                                     {"memory", study::memory},
                                                     {"sizes", study::sizes},
                                                     {"prefixes", study::prefixes},
                                                     {"streams", study::streams},
                                                     {"intervals", study::intervals},
                                                     {"top", study::top_k},
                                                     {"cost", study::cost}});
}
