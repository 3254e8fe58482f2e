#include "snapshot/estimators.h"

#include <algorithm>

#include "base/system/tasks.h"
#include "sketch/merge/narrowing.h"
#include "sketch/merge/shared_columns.h"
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

bool can_answer(const Estimator& held, const Needs& needs) {
  const auto is_enough = [&](const Margin& margin) {
    return margin.is_whole() && margin.shape.answers(needs.columns, needs.cuts);
  };
  return held.needs().has_columns(needs.columns) &&
         std::ranges::includes(held.needs().metrics, needs.metrics) &&
         (held.needs().has_bins || std::ranges::any_of(held.margins(), is_enough));
}

}  // namespace

Estimators::Estimators(std::size_t count, const std::function<Contents(std::size_t)>& part,
                       std::optional<Time> at)
    : at_(at) {
  if (count == 0) throw UsageError("a snapshot needs at least one sketch");
  std::vector<std::optional<CodedContents>> parts(count);
  for_each_task(count, count * kItemsPerSketch, [&](std::size_t number) {
    Contents contents = part(number);
    if (!contents.is_rounded()) round_bins(contents);
    parts[number].emplace(std::move(contents));
  });
  std::vector<const Outline*> outlines(count);
  std::ranges::transform(parts, outlines.begin(), [](const auto& own) { return &own.value(); });
  const UnionColumns columns(outlines);
  const Needs needs = Needs::everything(columns.schema);
  const auto take = [&](std::size_t number) {
    CodedContents own = std::exchange(parts[number], {}).value();
    const Narrowing narrowing(own, columns.schema);
    return narrowing(std::move(own));
  };
  CodedContents all = union_of({count, take}, needs);
  all.unshared = columns.unshared;
  first_ = latest_ = estimator_at(std::move(all), needs, at);
  most_bins_ = first_->entries().bins().size();
}

Estimators::Estimators(std::vector<StoredSketch> parts, std::optional<Time> at)
    : at_(at), parts_(std::move(parts)) {
  if (parts_.empty()) throw UsageError("a snapshot needs at least one sketch");
  std::vector<const Outline*> outlines(parts_.size());
  std::ranges::transform(parts_, outlines.begin(),
                         [](const StoredSketch& own) { return &own.outline; });
  UnionColumns columns(outlines);
  for (const StoredSketch& part : parts_) narrowings_.emplace_back(part.outline, columns.schema);
  const auto totals_of = [&](std::size_t number) {
    return narrowings_[number](CodedContents(parts_[number].outline));
  };
  CodedContents totals = union_of({parts_.size(), totals_of}, {.has_bins = false});
  totals.unshared = std::move(columns.unshared);
  Needs needs = Needs::everything(totals.schema);
  first_ = estimator_at(std::move(totals), std::move(needs), at);
  for (StoredSketch& part : parts_) {
    most_bins_ += part.bins();
    part.outline.provenance = {};  // It has been checked, and the totals have it.
  }
}

bool Estimators::needs_bins(const Needs& needs) const {
  for (std::size_t number = 0; number < parts_.size(); ++number) {
    const auto answers = [&](const auto& margin) {
      return margin.second && narrowings_[number](margin.first).answers(needs.columns, needs.cuts);
    };
    if (!parts_[number].outline.exact() && std::ranges::none_of(parts_[number].margins(), answers))
      return true;
  }
  return outline().exact();
}

std::shared_ptr<const Estimator> Estimators::decoded(const Needs& needs) const {
  // Keys must be matched in full where their errors add up.
  const bool matches_keys = needs.has_bins && parts_.size() > 1 && !outline().exact();
  const auto columns = matches_keys ? Needs::everything(outline().schema).columns : needs.columns;
  const auto decode = [&](std::size_t number) {
    const StoredSketch& part = parts_[number];
    const bool has_bins = needs.has_bins || part.outline.exact();
    const Narrowing& narrowing = narrowings_[number];
    CodedContents own =
        narrowing(part.decode(narrowing.sources_of(needs.columns),
                              has_bins ? narrowing.sources_of(columns) : ColumnSet()));
    if (matches_keys && outline().strata.empty()) own.bins.digest_all_but(needs.columns);
    return own;
  };
  const bool has_margins = std::ranges::any_of(parts_, [](const StoredSketch& part) {
    return !part.margins().empty() || brings_margins(part.outline);
  });
  CodedContents all = union_of({parts_.size(), decode, has_margins, most_bins_}, needs);
  all.provenance = outline().provenance;
  all.unshared = outline().unshared;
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
  needs.has_bins = needs_bins(needs);
  if (!latest_) latest_ = decoded(needs);
  if (!can_answer(*latest_, needs)) decode_whole();
  return latest_;
}

}  // namespace subsum::detail
