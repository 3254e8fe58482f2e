#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <mutex>

#include "base/text/numbers.h"
#include "base/text/utf8.h"
#include "ingest/rows/skip_tally.h"
#include "ingest/rows/stages.h"
#include "sketch/state/contents.h"

namespace subsum::detail {
namespace {

// Moves the rows that pass the filter from a reader's columns to a sketch's.
class ShapedBatch {
 public:
  ShapedBatch(const ShapingPlan& plan, Shaper& shaper, Rows& from, Rows& to, ReadMonitor& monitor)
      : plan_(plan), shaper_(shaper), from_(from), to_(to), monitor_(monitor) {}

  void run(std::size_t count, const Rows::Place& place) {
    shaper_.start(from_.texts, from_.numbers, from_.unread, count, from_.arena);
    choose_rows(count, place);
    if (kept_ > 0 && from_.first_kept == 0) from_.first_kept = place(kept_rows_[0]).line;
    for (std::size_t output = 0; output < plan_.outputs.size(); ++output) fill(output, count);
    for (const std::string& note : shaper_.take_notes()) monitor_.note(note);
    to_.tally = from_.tally;
    if (to_.tally != nullptr) to_.tally->rows += count - kept_;
    to_.flush(kept_, [&](std::size_t row) { return place(kept_rows_[row]); });
    to_.tally = nullptr;
  }

 private:
  using Problem = Rows::Problem;

  // The filter's answer means nothing for text in another encoding.
  [[nodiscard]] bool misleads_filter(const Problem& problem) const {
    return problem.text && std::ranges::count(plan_.filter_texts, *problem.text) > 0;
  }

  // A bad value does not matter in a row that is left out, unless it is why that row is.
  void choose_rows(std::size_t count, const Rows::Place& place) {
    std::vector<Shaper::Failure> failures;
    const Column<double>* const filter = shaper_.filter(failures);
    std::fill_n(is_kept_.begin(), count, 1);
    for (std::size_t row = 0; filter != nullptr && row < count; ++row)
      is_kept_[row] = static_cast<std::uint8_t>(filter->nulls[row] == 0) &
                      static_cast<std::uint8_t>(filter->values[row] != 0);
    for (const auto& [row, problem] : from_.problems) {
      if (problem.kind != Problem::kValue || misleads_filter(problem))
        overriding_.emplace(row, problem);
    }
    for (std::size_t column = 0; filter != nullptr && column < from_.unread.size(); ++column) {
      for (const Unread& value : from_.unread[column]) {
        if (filter->nulls[value.row] != 0 && !is_utf8(value.text))
          overriding_.emplace(value.row, from_.problem_of(column, value));
      }
    }
    for (const Shaper::Failure& failure : failures) {
      if (failure.is_error) overriding_.emplace(failure.row, problem_of(failure, "in the filter"));
    }
    for (const auto& [row, problem] : overriding_) is_kept_[row] = 1;
    note_undecided(failures, place);
    for (std::size_t row = 0; row < count; ++row) {
      kept_rows_[kept_] = static_cast<std::uint16_t>(row);
      kept_ += is_kept_[row];
    }
    for (const auto& [row, problem] : overriding_) to_.problems.emplace(new_row(row), problem);
    for (const auto& [row, problem] : from_.problems) {
      if (is_kept_[row] != 0) to_.problems.emplace(new_row(row), problem);
    }
  }

  // The reader says more of a number whose decimal mark is in doubt, and such a row is not skipped.
  [[nodiscard]] Problem problem_of(const Shaper::Failure& failure, std::string_view where) const {
    for (std::size_t column = 0; column < from_.unread.size(); ++column) {
      for (const Unread& value :
           std::ranges::equal_range(from_.unread[column], failure.row, {}, &Unread::row)) {
        if (value.status == ParsedNumber::kNeedsMark) return from_.problem_of(column, value);
      }
    }
    return {Problem::kValue, fmt::format("{}: {}", where, *failure.message)};
  }

  void note_undecided(std::vector<Shaper::Failure>& failures, const Rows::Place& place) {
    std::erase_if(failures, [&](const Shaper::Failure& one) { return is_kept_[one.row] != 0; });
    if (failures.empty()) return;
    std::ranges::stable_sort(failures, {}, &Shaper::Failure::row);
    if (!monitor_.has_undecided.exchange(true))
      monitor_.note(
          fmt::format("the filter leaves out rows whose values it cannot read, such as {}: {}",
                      place(failures[0].row).text,
                      failures[0].message ? *failures[0].message
                                          : excerpt(failures[0].word) + " is not a number"));
    monitor_.count(
        "rows were left out because the filter could not read them",
        "row was left out because the filter could not read it",
        failures.size() - std::ranges::unique(failures, {}, &Shaper::Failure::row).size());
  }

  [[nodiscard]] std::size_t new_row(std::size_t row) const {
    return static_cast<std::size_t>(
        std::lower_bound(kept_rows_.data(), kept_rows_.data() + kept_, row) - kept_rows_.data());
  }

  template <typename T>
  void copy(const Column<T>& from, Column<T>& to, std::size_t count) const {
    if (kept_ == count) {
      std::copy_n(from.values.begin(), count, to.values.begin());
      std::copy_n(from.nulls.begin(), count, to.nulls.begin());
      return;
    }
    // Pointers, since a store of a byte might otherwise change the vectors.
    const auto gather = [&](const auto* in, auto* out) {
      for (const std::uint16_t row : std::span(kept_rows_).first(kept_)) *out++ = in[row];
    };
    gather(from.values.data(), to.values.data());
    gather(from.nulls.data(), to.nulls.data());
  }

  void fill(std::size_t output, std::size_t count) {
    const auto [is_derived, input] = plan_.outputs[output];
    const std::size_t texts = to_.texts.size();
    if (!is_derived && output < texts) return copy(from_.texts[input], to_.texts[output], count);
    if (!is_derived) {
      for (const auto& [row, text, status] : from_.unread[input]) {
        if (is_kept_[row] != 0) to_.unread[output - texts].push_back({new_row(row), text, status});
      }
      return copy(from_.numbers[input], to_.numbers[output - texts], count);
    }

    std::vector<Shaper::Failure> failures;
    const Shaper::Values values =
        shaper_.derived(output, std::span(is_kept_).first(count), failures);
    const std::string& name =
        output < texts ? to_.wanted.texts[output] : to_.wanted.numbers[output - texts];
    for (const Shaper::Failure& failure : failures) {
      if (is_kept_[failure.row] == 0) continue;
      if (failure.is_error) {
        to_.problems.emplace(new_row(failure.row), problem_of(failure, "deriving " + name));
      } else {
        monitor_.note(
            fmt::format("{} is NULL where it compares a value that it cannot read", name));
      }
    }
    if (output < texts) return copy(*values.texts, to_.texts[output], count);
    Column<double>& out = to_.numbers[output - texts];
    copy(*values.numbers, out, count);
    if (all_in_range(std::span(out.values).first(kept_))) return;
    for (std::size_t row = 0; row < kept_; ++row) {
      if (out.nulls[row] == 0 && !is_in_range(out.values[row]))
        to_.set_number(output - texts, row, spell_real(out.values[row]), DecimalMark::kPoint);
    }
  }

  const ShapingPlan& plan_;
  Shaper& shaper_;
  Rows& from_;
  Rows& to_;
  ReadMonitor& monitor_;
  std::array<std::uint8_t, Rows::kCapacity> is_kept_{};
  std::array<std::uint16_t, Rows::kCapacity> kept_rows_{};  // Their places in `from_`.
  std::size_t kept_ = 0;
  std::multimap<std::size_t, Problem> overriding_;  // Those that override the filter.
};

// Shapers are slow to make and remember what they have worked out, so pieces take turns with them.
class ShaperPool {
 public:
  explicit ShaperPool(std::shared_ptr<const ShapingPlan> plan) : plan_(std::move(plan)) {}

  std::unique_ptr<Shaper> take() {
    const std::scoped_lock lock(mutex_);
    if (idle_.empty()) return plan_->new_shaper();
    std::unique_ptr<Shaper> shaper = std::move(idle_.back());
    idle_.pop_back();
    return shaper;
  }

  void give_back(std::unique_ptr<Shaper> shaper) {
    const std::scoped_lock lock(mutex_);
    idle_.push_back(std::move(shaper));
  }

 private:
  std::shared_ptr<const ShapingPlan> plan_;
  std::mutex mutex_;
  std::vector<std::unique_ptr<Shaper>> idle_;
};

}  // namespace

std::unique_ptr<Source> shaped(const OpenSource& open, std::shared_ptr<const ShapingPlan> plan,
                               const ParseOptions& options, ReadMonitor& monitor) {
  const InputColumns read = InputColumns::plain(plan->texts, plan->numbers);
  const auto pool = std::make_shared<ShaperPool>(plan);
  pool->give_back(pool->take());  // SQL that SQLite refuses fails before any row is read.
  return with_pieces_run_by(open(read), [read, plan = std::move(plan), pool, &options, &monitor](
                                            const Piece& piece, Rows& to) {
    std::unique_ptr<Shaper> shaper = pool->take();
    Rows inner(read, options, [&](Rows& from, std::size_t count, const Rows::Place& place) {
      ShapedBatch(*plan, *shaper, from, to, monitor).run(count, place);
    });
    piece(inner);
    pool->give_back(std::move(shaper));
  });
}

}  // namespace subsum::detail
