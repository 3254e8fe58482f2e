#include "ingest/build.h"

#include <fmt/format.h>
#include <sched.h>

#include <thread>
#include <utility>

#include "ingest/dealer.h"
#include "sketch/random.h"

namespace subsum::detail {
namespace {

void work(Dealer& dealer, std::size_t worker, Sketch& sketch, const ReadOptions& options,
          Progress& progress) {
  Dealer::Hand hand;
  try {
    Rows rows(sketch.schema(), options, [&](const Batch& batch) { sketch.update(batch); });
    while ((hand = dealer.next(worker)).piece) {
      const std::uint64_t before = sketch.rows();
      std::exchange(hand.piece, {})(rows);
      progress.rows += sketch.rows() - before;
    }
  } catch (...) {
    dealer.fail(hand.number);
  }
}

}  // namespace

std::size_t thread_count(std::optional<std::size_t> asked) {
  constexpr std::size_t kMaxThreads = 1024;
  if (asked && (*asked < 1 || *asked > kMaxThreads)) {
    throw UsageError(fmt::format("threads must be from 1 to {}, not {}", kMaxThreads, *asked));
  }
  if (asked) return *asked;
  cpu_set_t cores;
  if (sched_getaffinity(0, sizeof cores, &cores) != 0)
    return std::max(1U, std::thread::hardware_concurrency());
  return static_cast<std::size_t>(CPU_COUNT(&cores));
}

void add_rows(Sketch& sketch, Source& source, const ReadOptions& options, std::size_t threads,
              Progress& progress) {
  Random seeds(sketch.options().seed.value());
  seeds.mix(sketch.rows());
  std::vector<Sketch> parts;
  for (std::size_t worker = 1; worker < threads; ++worker) {
    Options own = sketch.options();
    own.seed = seeds.next();
    parts.emplace_back(sketch.schema(), own);
  }
  Dealer dealer(source, threads);
  {
    std::vector<std::jthread> helpers;
    try {
      for (std::size_t worker = 1; worker < threads; ++worker) {
        helpers.emplace_back(
            [&, worker] { work(dealer, worker, parts[worker - 1], options, progress); });
      }
    } catch (...) {
      dealer.fail(0);
    }
    work(dealer, 0, sketch, options, progress);
  }
  dealer.rethrow();
  for (Sketch& part : parts) {
    if (part.rows() > 0) sketch.merge(Sketch(std::move(part)));
  }
}

}  // namespace subsum::detail
