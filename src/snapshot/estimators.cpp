#include "snapshot/estimators.h"

#include <algorithm>

#include "sketch/reduce/rounding.h"
#include "sketch/state/decay.h"
#include "snapshot/union.h"

namespace subsum::detail {
namespace {

std::shared_ptr<const Estimator> estimator_at(CodedContents contents, Needs needs,
                                              std::optional<Time> at) {
  if (at && !contents.schema.decay)
    throw UsageError("the sketch has no half-life, so its answers do not depend on the time");
  if (contents.schema.decay && contents.rows > 0) decay_to(contents, at.value_or(contents.newest));
  return std::make_shared<const Estimator>(std::move(contents), std::move(needs));
}

bool is_within(const Needs& needs, const Needs& held) {
  return held.has_columns(needs.columns) && std::ranges::includes(held.metrics, needs.metrics) &&
         (held.has_bins || !needs.has_bins);
}

}  // namespace

Estimators::Estimators(std::size_t count, const std::function<Contents(std::size_t)>& part,
                       std::optional<Time> at)
    : at_(at) {
  if (count == 0) throw UsageError("a snapshot needs at least one sketch");
  std::optional<Contents> first = part(0);
  const Needs needs = Needs::everything(first->schema);
  const auto as_saved = [&](std::size_t number) {
    Contents contents = number == 0 ? *std::exchange(first, {}) : part(number);
    if (!contents.is_rounded()) round_bins(contents);
    return CodedContents(std::move(contents));
  };
  first_ = latest_ = estimator_at(union_of({count, as_saved}, needs), needs, at);
  most_bins_ = first_->entries().bins().size();
}

Estimators::Estimators(std::vector<StoredSketch> parts, std::optional<Time> at)
    : at_(at), parts_(std::move(parts)) {
  const auto outline_of = [&](std::size_t number) { return CodedContents(parts_[number].outline); };
  CodedContents totals = union_of({parts_.size(), outline_of}, {.has_bins = false});
  Needs needs = Needs::everything(totals.schema);
  first_ = estimator_at(std::move(totals), std::move(needs), at);
  for (StoredSketch& part : parts_) {
    most_bins_ += part.bins();
    part.outline.provenance = {};  // It has been checked, and the totals have it.
  }
}

bool Estimators::needs_bins(std::span<const std::size_t> columns) const {
  const auto is_covered = [&](const StoredSketch& part) {
    return part.outline.exact() || part.has_whole_margin(columns);
  };
  return !columns.empty() && (outline().exact() || !std::ranges::all_of(parts_, is_covered));
}

std::shared_ptr<const Estimator> Estimators::decoded(const Needs& needs) const {
  // Keys must be matched in full where their errors add up.
  const bool matches_keys = needs.has_bins && parts_.size() > 1 && !outline().exact();
  const auto columns = matches_keys ? Needs::everything(outline().schema).columns : needs.columns;
  const auto decode = [&](std::size_t number) {
    const StoredSketch& part = parts_[number];
    const bool has_bins = needs.has_bins || part.outline.exact();
    return part.decode(needs.columns,
                       has_bins ? std::span(columns) : std::span<const std::size_t>());
  };
  const bool has_margins = std::ranges::any_of(parts_, [](const StoredSketch& part) {
    return part.has_margins() || brings_margins(part.outline);
  });
  CodedContents all = union_of({parts_.size(), decode, has_margins, most_bins_}, needs);
  all.provenance = outline().provenance;
  return estimator_at(std::move(all), needs, at_);
}

void Estimators::decode_whole() const {
  latest_.reset();
  latest_ = decoded(Needs::everything(outline().schema));
  parts_.clear();
}

std::shared_ptr<const Estimator> Estimators::whole() const {
  const std::scoped_lock lock(mutex_);
  if (!parts_.empty()) decode_whole();
  return latest_;
}

std::shared_ptr<const Estimator> Estimators::for_question(
    const std::function<Needs(const Estimator&)>& find_needs) const {
  const std::scoped_lock lock(mutex_);
  if (parts_.empty()) return latest_;
  Needs needs = find_needs(*first_);
  if (needs.columns.empty()) return first_;
  needs.has_bins = needs_bins(needs.columns);
  if (!latest_) latest_ = decoded(needs);
  if (!is_within(needs, latest_->needs())) decode_whole();
  return latest_;
}

}  // namespace subsum::detail
