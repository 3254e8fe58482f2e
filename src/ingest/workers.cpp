#include "ingest/workers.h"

#include <fmt/format.h>

#include <array>
#include <thread>
#include <utility>

#include "base/system/tasks.h"
#include "sketch/access.h"
#include "sketch/worker_seed.h"

namespace subsum::detail {
namespace {

Sketch merged(std::vector<Sketch> parts, std::span<const LeftOutKeys> left_out) {
  Engine& whole = Access::engine(parts.front());
  for (Sketch& part : std::span(parts).subspan(1)) {
    if (part.rows() + part.skipped_rows() == 0) continue;
    whole.merge(std::move(Access::engine(part)).flushed());
  }
  for (const LeftOutKeys& own : left_out) own.add_to_profiles_of(parts.front());
  return std::move(parts.front());
}

// The threads divide the workspace, so together they use the memory of one and sample as finely.
std::size_t workspace_per_thread(const Contents& contents, std::size_t threads) {
  const std::size_t whole = contents.workspace();
  return std::max(whole / threads, std::min(whole, kLeastWorkspacePerBin * contents.most_stored()));
}

}  // namespace

std::size_t thread_count(std::optional<std::size_t> asked) {
  constexpr std::size_t kMaxThreads = 1024;
  if (asked && (*asked < 1 || *asked > kMaxThreads)) {
    throw UsageError(fmt::format("threads must be from 1 to {}, not {}", kMaxThreads, *asked));
  }
  return asked ? *asked : core_count();
}

Workers::Workers(Sketch sketch, Source& source, InputColumns wanted, const ParseOptions& options,
                 std::size_t threads, ReadMonitor& monitor)
    : lookalikes_(threads),
      left_out_(threads, LeftOutKeys(sketch)),
      pieces_(source, threads),
      wanted_(std::move(wanted)),
      options_(options),
      monitor_(monitor) {
  Options own = sketch.options();
  own.workspace = workspace_per_thread(Access::engine(sketch).contents(), threads);
  const std::uint64_t seed = own.seed.value_or(0);
  // The rows so far tell this build from earlier ones that added to the same sketch.
  const std::array build{sketch.rows()};
  parts_.reserve(threads + 1);
  parts_.push_back(std::move(sketch));
  while (threads > 1 && parts_.size() <= threads) {
    own.seed = worker_seed(seed, build, parts_.size() - 1);
    parts_.emplace_back(parts_.front().schema(), own);
  }
  workers_ = std::span(parts_).last(threads);
}

void Workers::work(std::size_t worker) {
  Sketch& sketch = workers_[worker];
  PieceQueue::NumberedPiece numbered;
  try {
    BatchMaker maker(wanted_, options_, monitor_,
                     [&](const Batch& batch) { sketch.update(batch); });
    maker.rows.takes_types = true;
    maker.rows.left_out = &left_out_[worker];
    if (wanted_.all().size() == 1 && !wanted_.buckets.front()) {
      maker.rows.take_counts = [&](const ValueCounts& own) {
        return Access::engine(sketch).add_counts({std::span(own.texts), own.nulls}, own.counts);
      };
    }
    while ((numbered = pieces_.next(worker)).piece) {
      const std::uint64_t before = sketch.rows();
      std::exchange(numbered.piece, {})(maker.rows);
      monitor_.rows += sketch.rows() - before;
    }
    Access::engine(sketch).add_skipped(maker.skipped);
    lookalikes_[worker].add(maker.lookalikes);
  } catch (...) {
    pieces_.fail(numbered.number);
  }
}

void Workers::run() {
  {
    std::vector<std::jthread> helpers;
    try {
      for (std::size_t worker = 1; worker < workers_.size(); ++worker)
        helpers.emplace_back([this, worker] { work(worker); });
    } catch (...) {
      pieces_.fail(0);
    }
    work(0);
  }
  pieces_.finish_round();
  DateLookalikes all;
  for (const DateLookalikes& own : lookalikes_) all.add(own);
  all.check(monitor_);
}

Sketch Workers::result() const& { return merged(parts_, left_out_); }
Sketch Workers::result() && { return merged(std::move(parts_), left_out_); }

}  // namespace subsum::detail
