// How an Engine takes in other sketches, and new limits.

#include <algorithm>
#include <cassert>

#include "sketch/merge/merge.h"
#include "sketch/provenance/origins.h"
#include "sketch/state/decay.h"
#include "sketch/stream/engine.h"

namespace subsum::detail {

void Engine::absorb(Contents other, Overlap overlap) {
  assert(other.schema == contents_.schema);
  add_buffered_rows();
  check_addable(contents_, other);
  flush();
  widen_limits(contents_, other);
  has_margins_ = contents_.keeps_margins();
  absorb_margins(other);
  if (contents_.schema.decay && other.rows > 0) {
    if (contents_.rows == 0 || other.landmark > contents_.landmark)
      advance_landmark(other.landmark);
    move_landmark(other, contents_.landmark);
  }
  if (contents_.rows == 0) contents_.margins = std::move(other.margins);
  const std::size_t old_bins = contents_.bins.size();
  const auto strata = [&](StratumIndex& index) { return index.of_bins(contents_); };
  if (overlap == Overlap::kNone || contents_.rows == 0) {
    index_.reset();
    owed_gaps_.pay(contents_.bins.numbers());
    contents_.bins.append(std::move(other.bins));
    add_sketch(contents_, contents_.bins.numbers(), other, Lanes(contents_.bins.lanes.size()),
               {{}, old_bins, strata, nullptr});
  } else {
    const std::vector<std::uint32_t> places =
        index().add_missing(contents_.bins.keys, other.bins.keys);
    add_sketch(contents_, contents_.bins.numbers(), other, other.bins.lanes,
               {places, old_bins, strata, &owed_gaps_});
  }
  strata_.reset();
}

void Engine::absorb_margins(const Contents& other) {
  if (contents_.rows == 0 || other.rows == 0) return;
  // The bins alone are as good if both are exact, or if neither knows more than its bins do.
  const bool has_any = !tables_.empty() || !contents_.margins.empty() || !other.margins.empty();
  if (!has_any && contents_.exact() == other.exact()) return;
  if (tables_.empty()) owed_gaps_.pay(contents_.bins.numbers());
  const auto absorb_bins = [&](const Contents& exact) {
    Projector bins(exact);
    tables_.absorb([&](const MarginShape& shape) { return bins.project(shape); });
  };
  const bool with_columns = contents_.margin_limit() > 0;
  if (has_margins_ && tables_.empty() && contents_.exact()) {
    tables_.start(completed(other, with_columns));
    absorb_bins(contents_);
  } else if (has_margins_) {
    if (tables_.empty()) tables_.start(contents_);
    other.exact() ? absorb_bins(other)
                  : tables_.absorb(other, completed(other, with_columns), contents_.lineage);
  }
  contents_.margins.clear();
}

void Engine::keep_origin() {
  add_buffered_rows();
  flush();
  identify(contents_);
}

void Engine::merge_finished(Contents other) {
  keep_origin();
  merge(std::move(other));
}

void Engine::merge(Contents other) {
  absorb(std::move(other));
  set_limits(contents_.limits());
}

void Engine::set_limits(const Limits& limits) {
  add_buffered_rows();
  if (limits.resolution && !contents_.strata.empty())
    throw UsageError("a sketch with strata takes no resolution");
  if (limits.resolution > contents_.resolution) contents_.rounded_rows = 0;
  contents_.bin_limit = limits.bins;
  contents_.resolution = limits.resolution;
  contents_.chosen_margins = limits.margins;
  has_margins_ = contents_.keeps_margins();
  if (contents_.workspace() > workspace_ || !contents_.strata.empty()) {
    // The windows were made for a smaller workspace, or perhaps for other strata. Pooling stops
    // until the workspace is full.
    close_windows();
    windows_.resize(1);
    windows_.front().width = 0;
    fit_strata(contents_);
    strata_.reset();
  }
  workspace_ = contents_.workspace();
  tables_.tidy(contents_);
  if (full()) halve(After::kMerge);
}

}  // namespace subsum::detail
