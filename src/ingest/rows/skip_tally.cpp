#include "ingest/rows/skip_tally.h"

#include <fmt/format.h>

namespace subsum::detail {

SkipTally::~SkipTally() {
  constexpr double kLargeShare = 0.1;
  const std::uint64_t skipped = malformed_ + bad_values_;
  const double share = static_cast<double>(skipped) / static_cast<double>(rows);
  if (skipped < 2 || share < kLargeShare) return;
  monitor_.note(fmt::format(
      "{:.0f}% of the rows of {} were skipped ({} of {}). The likely cause: {}", 100 * share, file_,
      skipped, rows.load(), malformed_ > bad_values_ ? likely_cause_ : value_problem_));
}

void SkipTally::add(const Rows::Problem& problem) {
  const std::scoped_lock lock(mutex_);
  ++(problem.kind == Rows::Problem::kRow ? malformed_ : bad_values_);
  if (problem.kind != Rows::Problem::kRow && value_problem_.empty())
    value_problem_ = problem.message;
}

}  // namespace subsum::detail
