#include "ingest/workers.h"

#include <fmt/format.h>

#include <array>
#include <thread>
#include <utility>

#include "base/system/tasks.h"
#include "ingest/kept_batch.h"
#include "sketch/access.h"
#include "sketch/worker_seed.h"
#include "subsum/threads.h"

namespace subsum::detail {
namespace {

// The threads divide the workspace, so together they use the memory of one and sample as finely.
std::size_t workspace_per_thread(const Contents& contents, std::size_t threads) {
  const std::size_t whole = contents.workspace();
  return std::max(whole / threads, std::min(whole, kLeastWorkspacePerBin * contents.most_stored()));
}

// Threads that divide the rows each need room for the same keys, which is too dear in a large job.
// Strata and a resolution share out the bins as a whole, so their threads cannot be given a part.
bool should_divide_keys(const Contents& contents, std::size_t threads) {
  constexpr std::size_t kDearBins = 1 << 22;  // About a gigabyte.
  return threads > 1 && contents.most_stored() >= kItemsWorthAThread &&
         threads * workspace_per_thread(contents, threads) > kDearBins && contents.strata.empty() &&
         contents.can_stratify();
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
                 std::size_t threads, ReadMonitor& monitor, bool reads_on_caller)
    : threads_(threads),
      lookalikes_(threads),
      pieces_(source, threads, reads_on_caller),
      wanted_(std::move(wanted)),
      options_(options),
      monitor_(monitor) {
  Access::engine(sketch).expect_rows();
  parts_.reserve(threads + 1);
  parts_.push_back(std::move(sketch));
}

void Workers::make_parts(bool keeps_order) {
  const Contents& whole = Access::engine(parts_.front()).contents();
  Options own = parts_.front().options();
  divides_keys_ = !keeps_order && should_divide_keys(whole, threads_);
  own.workspace =
      divides_keys_ ? whole.workspace() / threads_ : workspace_per_thread(whole, threads_);
  if (divides_keys_) {
    own.bins /= threads_;
    own.margins = whole.margin_limit();
  }
  const std::uint64_t seed = own.seed.value_or(0);
  // The rows so far tell this build from earlier ones that added to the same sketch.
  const std::array build{parts_.front().rows()};
  while (threads_ > 1 && parts_.size() <= threads_) {
    own.seed = worker_seed(seed, build, parts_.size() - 1);
    parts_.emplace_back(parts_.front().schema(), own);
  }
  workers_ = std::span(parts_).last(threads_);
}

void Workers::work(std::size_t worker, bool keeps_order, KeyExchange* exchange) {
  const ThreadLimit own_thread(1);
  Sketch& sketch = workers_[worker];
  PieceQueue::NumberedPiece numbered;
  try {
    TextArena arena;
    std::deque<KeptBatch> held;
    BatchMaker maker(wanted_, options_, monitor_, [&](const Batch& batch) {
      if (exchange != nullptr) return exchange->post(worker, batch);
      if (!keeps_order) return Access::update(sketch, batch, maker.rows.ids);
      held.emplace_back(batch, arena);
    });
    maker.passes_on_before_failing = keeps_order;
    maker.rows.takes_types = true;
    maker.rows.takes_ids = !keeps_order && exchange == nullptr;
    if (maker.rows.takes_ids && wanted_.all().size() == 1 && !wanted_.buckets.front()) {
      maker.rows.take_counts = [&](const ValueCounts& own) {
        return Access::engine(sketch).add_counts({std::span(own.texts), own.nulls}, own.counts);
      };
    }
    for (bool goes_on = true; goes_on;) {
      numbered = pieces_.next(worker);
      goes_on = static_cast<bool>(numbered.piece);
      const std::uint64_t before = sketch.rows();
      try {
        if (goes_on) std::exchange(numbered.piece, {})(maker.rows);
      } catch (const BadRow&) {
        fail(numbered.number);
      }
      if (exchange != nullptr) goes_on = exchange->end_round(worker, sketch, goes_on);
      if (keeps_order && goes_on && !pieces_.follows_sound_pieces(numbered.number)) return;
      for (const KeptBatch& batch : held) sketch.update(batch.batch());
      held.clear();
      arena.clear();
      Access::engine(sketch).add_skipped(std::exchange(maker.skipped, 0));
      lookalikes_[worker].add(std::exchange(maker.lookalikes, {}));
      monitor_.rows += sketch.rows() - before;
    }
  } catch (...) {
    fail(numbered.number);
    if (exchange != nullptr) exchange->leave();
  }
}

// Another thread may be waiting for input that never comes.
void Workers::fail(std::uint64_t piece) {
  pieces_.fail(piece);
  monitor_.pause.stop();
}

void Workers::run(bool keeps_order) {
  if (workers_.empty()) make_parts(keeps_order);
  divides_keys_ &= !keeps_order;
  const auto exchange = divides_keys_ ? std::make_unique<KeyExchange>(threads_) : nullptr;
  {
    std::vector<std::jthread> helpers;
    try {
      for (std::size_t worker = 1; worker < threads_; ++worker)
        helpers.emplace_back([&, worker] { work(worker, keeps_order, exchange.get()); });
    } catch (...) {
      fail(0);
      for (std::size_t worker = helpers.size() + 1; exchange && worker < threads_; ++worker)
        exchange->leave();
    }
    work(0, keeps_order, exchange.get());
  }
  pieces_.finish_round();
  check_times();
}

void Workers::check_times() const {
  DateLookalikes all;
  for (const DateLookalikes& own : lookalikes_) all.add(own);
  all.check(monitor_);
}

Sketch Workers::merged(std::vector<Sketch> parts) const {
  check_times();
  const ThreadLimit limit(threads_);
  Engine& whole = Access::engine(parts.front());
  const std::optional<Origin> origin = whole.provenance().own_origin;
  if (divides_keys_) {
    std::vector<std::optional<Contents>> shares(parts.size() - 1);
    for_each_task(shares.size(), kItemsWorthAThread, [&](std::size_t at) {
      Sketch part = std::move(parts[1 + at]);
      shares[at] = std::move(Access::engine(part)).flushed();
    });
    Engine all(std::move(shares.front()).value());
    for (std::optional<Contents>& share : std::span(shares).subspan(1))
      all.absorb(std::move(share).value(), Engine::Overlap::kNone);
    whole.merge(std::move(all).flushed());
    parts.erase(parts.begin() + 1, parts.end());
  }
  for (Sketch& part : std::span(parts).subspan(1)) {
    if (part.rows() + part.skipped_rows() == 0) continue;
    whole.merge(std::move(Access::engine(part)).flushed());
  }
  whole.provenance().own_origin = origin;
  return std::move(parts.front());
}

Sketch Workers::result() const& { return merged(parts_); }
Sketch Workers::result() && { return merged(std::move(parts_)); }

}  // namespace subsum::detail
