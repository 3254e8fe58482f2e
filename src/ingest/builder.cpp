#include <algorithm>
#include <chrono>
#include <utility>

#include "ingest/input_state.h"
#include "ingest/workers.h"
#include "sketch/access.h"

namespace subsum {

// The input's rows, and the threads that read them.
class Builder::Job final : public detail::Source {
 public:
  using Clock = detail::Pause::Clock;

  Job(Sketch sketch, detail::InputState& input, std::size_t threads)
      : input_(input),
        wanted_(input.prepare_for(sketch)),
        rows_(input.open(wanted_)),
        workers(std::move(sketch), *this, wanted_, input.options, threads, input.monitor,
                input.stream.has_value()) {}

  Outcome run(std::optional<Duration> limit, std::function<void()> poll) {
    if (!rows_) return last_outcome_;
    constexpr Duration kForever = std::chrono::years(10);
    detail::Pause& pause = input_.monitor.pause;
    pause.set_deadline(Clock::now() + std::min(limit.value_or(kForever), kForever));
    poll_ = std::move(poll);
    // After a stop, one more round drains what a pipe has already delivered.
    for (bool is_last_round = false; !is_last_round && !ended();) {
      is_last_round = pause.stopped();
      workers.run(/*keeps_order=*/limit.has_value());
      if (!ended() && !pause.stopped()) return Outcome::kPaused;
    }
    last_outcome_ = ended() ? Outcome::kEnded : Outcome::kStopped;
    rows_.reset();  // Readers leave their last notes as they close.
    return last_outcome_;
  }

  detail::Piece next() override {
    if (poll_ && Clock::now() - polled_ > std::chrono::milliseconds(100)) {
      polled_ = Clock::now();
      poll_();
    }
    // Files watch for a stop themselves, so that they end at a whole row.
    if (input_.stream && input_.monitor.pause.stopped()) return {};
    return rows_->next();
  }

  [[nodiscard]] bool ended() const override { return rows_->ended(); }

  [[nodiscard]] Sketch recorded(Sketch sketch) const {
    input_.record_in(detail::Access::engine(sketch).provenance());
    return sketch;
  }

 private:
  detail::InputState& input_;
  detail::InputColumns wanted_;
  std::unique_ptr<Source> rows_;
  std::function<void()> poll_;
  Clock::time_point polled_ = Clock::now();
  Outcome last_outcome_ = Outcome::kPaused;

 public:
  detail::Workers workers;  // Last, since it borrows the rest.
};

Builder::Builder(Sketch sketch, Input& input, std::optional<std::size_t> threads)
    : job_(std::make_unique<Job>(std::move(sketch), detail::InputState::of(input),
                                 detail::thread_count(threads))) {}

Builder::~Builder() = default;

Builder::Outcome Builder::run(std::optional<Duration> limit, std::function<void()> poll) {
  return job_->run(limit, std::move(poll));
}

Sketch Builder::result() const& { return job_->recorded(job_->workers.result()); }
Sketch Builder::result() && { return job_->recorded(std::move(job_->workers).result()); }

}  // namespace subsum
