#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <mutex>

#include "base/text/numbers.h"
#include "ingest/rows/left_out_keys.h"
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
    shaper_.start(from_.texts, from_.numbers, count, from_.arena);
    choose_rows(count, place);
    if (kept_ > 0 && from_.first_kept == 0) from_.first_kept = place(kept_rows_[0]).line;
    if (plan_.filters_as_query && to_.left_out != nullptr) profile_left_out(count);
    for (std::size_t output = 0; output < plan_.outputs.size(); ++output) fill(output, count);
    for (const std::string& note : shaper_.take_notes()) monitor_.note(note);
    to_.tally = from_.tally;
    if (to_.tally != nullptr) to_.tally->rows += count - kept_;
    to_.flush(kept_, [&](std::size_t row) { return place(kept_rows_[row]); });
    to_.tally = nullptr;
  }

 private:
  using Problem = Rows::Problem;

  [[nodiscard]] bool is_metric(std::size_t number) const {
    return std::ranges::any_of(std::span(plan_.outputs).subspan(to_.texts.size()),
                               [&](const ShapingPlan::Output& output) {
                                 return !output.is_derived && output.input == number;
                               });
  }

  [[nodiscard]] bool makes_row_bad(const Problem& problem) const {
    return !problem.number || is_metric(*problem.number);
  }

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
      const bool is_undecided = filter != nullptr && filter->nulls[row] != 0 && problem.number;
      const bool is_settled =
          problem.number && problem.kind == Problem::kDoubt && plan_.filters_as_query;
      if (is_undecided && (problem.kind == Problem::kValue || is_settled))
        failures.push_back({row, problem.message});
      if (is_settled && !is_undecided)
        monitor_.note(
            "the filter takes a point for the decimal mark; --decimal comma changes that");
      const bool overrides_filter =
          problem.number ? is_undecided && problem.kind == Problem::kDoubt && !is_settled
                         : problem.kind != Problem::kValue || misleads_filter(problem);
      if (!overrides_filter) continue;
      is_kept_[row] = 1;
      overriding_.emplace(row, problem);
    }
    note_undecided(failures, place);
    for (std::size_t row = 0; row < count; ++row) {
      kept_rows_[kept_] = static_cast<std::uint16_t>(row);
      kept_ += is_kept_[row];
    }
    for (const auto& [row, problem] : overriding_) to_.problems.emplace(new_row(row), problem);
    for (const auto& [row, problem] : from_.problems) {
      if (is_kept_[row] != 0 && makes_row_bad(problem)) to_.problems.emplace(new_row(row), problem);
    }
  }

  // A bad row would not have been in a sketch of all the rows, so it counts for no type.
  void profile_left_out(std::size_t count) {
    auto is_ignored = is_kept_;
    for (const auto& [row, problem] : from_.problems) {
      if (makes_row_bad(problem)) is_ignored[row] = 1;
    }
    std::vector<std::size_t> keys;
    for (std::size_t text = 0; text < to_.texts.size(); ++text) {
      const auto [is_derived, input] = plan_.outputs[text];
      if (is_derived) continue;
      if (!to_.wanted.is_time(text)) {
        keys.push_back(text);
      } else if (to_.options().skip_bad_rows) {
        mark_bad_times(from_.texts[input], std::span(is_ignored).first(count));
      }
    }
    std::array<std::uint16_t, Rows::kCapacity> rows;
    std::size_t left_out = 0;
    for (std::size_t row = 0; row < count; ++row) {
      rows[left_out] = static_cast<std::uint16_t>(row);
      left_out += 1 - is_ignored[row];
    }
    for (const std::size_t key : keys)
      to_.left_out->add(key, from_.texts[plan_.outputs[key].input],
                        std::span(rows).first(left_out));
  }

  void mark_bad_times(const Column<std::string_view>& times, std::span<std::uint8_t> marks) const {
    for (std::size_t row = 0; row < marks.size(); ++row) {
      if (marks[row] == 0 && times.nulls[row] == 0 &&
          read_time(times.values[row], to_.options().dates).status == ParsedTime::kInvalid &&
          !means_null(times.values[row]))
        marks[row] = 1;
    }
  }

  void note_undecided(std::vector<Shaper::Failure>& failures, const Rows::Place& place) {
    std::erase_if(failures, [&](const Shaper::Failure& one) { return is_kept_[one.row] != 0; });
    if (failures.empty()) return;
    std::ranges::stable_sort(failures, {}, &Shaper::Failure::row);
    if (!monitor_.has_undecided.exchange(true))
      monitor_.note(
          fmt::format("the filter leaves out rows whose values it cannot read, such as {}: {}",
                      place(failures[0].row).text, failures[0].message));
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
    if (!is_derived) return copy(from_.numbers[input], to_.numbers[output - texts], count);

    std::vector<Shaper::Failure> failures;
    const Shaper::Values values =
        shaper_.derived(output, std::span(is_kept_).first(count), failures);
    const std::string& name =
        output < texts ? to_.wanted.texts[output] : to_.wanted.numbers[output - texts];
    for (const auto& [row, message] : failures) {
      if (is_kept_[row] != 0)
        to_.reject(new_row(row), fmt::format("deriving {}: {}", name, message), Problem::kValue);
    }
    const auto& nulls = values.numbers != nullptr ? values.numbers->nulls : values.texts->nulls;
    for (const auto& [row, problem] : from_.problems) {
      if (is_kept_[row] != 0 && nulls[row] != 0) to_.problems.emplace(new_row(row), problem);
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
